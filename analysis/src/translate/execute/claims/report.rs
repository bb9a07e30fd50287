//! The claims and omissions of a finished pass, with their names and places.

use rustc_hash::FxHashMap;
use text_size::TextRange;

use super::ClaimKey;
use crate::translate::emit::claim::{Claim, ClaimKind};
use crate::translate::emit::listing::ClaimDefinition;
use crate::translate::emit::omission::Omission;
use crate::translate::emit::print::quote;
use crate::translate::execute::Translator;
use crate::translate::values::formula::Formula;
use crate::{ColumnUnit, Location, project};

/// The most characters of B that a claim quotes.
const QUOTE_LENGTH: usize = 100;

impl Translator<'_> {
    pub fn claim_definitions(&self) -> Vec<ClaimDefinition> {
        let gaps: Vec<Location> =
            self.omissions.spans().map(|span| project::locate(self.db, span)).collect();
        let mut namesakes: FxHashMap<String, u32> = FxHashMap::default();
        let mut definitions = Vec::new();
        for (&key, gathered) in &self.claims.gathered {
            let ClaimKey { kind, span, .. } = key;
            let (stem, place) = (self.claim_name(key), project::locate(self.db, span));
            let number = namesakes.entry(stem.clone()).or_default();
            *number += 1;
            let is_partial = match kind {
                ClaimKind::WellDefinedness | ClaimKind::Overflow => gaps
                    .iter()
                    .any(|gap| gap.file == place.file && gap.range.contains_range(place.range)),
                _ => self.omissions.has(span) || self.claims.partial_calls.contains(&span),
            };
            let claim = Claim {
                name: if *number == 1 { stem } else { format!("{stem}/{number}") },
                kind,
                impact: gathered.impact,
                guards_later_claims: kind == ClaimKind::LoopExit
                    && self.claims.cut_loops.contains(&span),
                is_partial,
                place,
                text: quote(self.db, place, QUOTE_LENGTH),
                range: TextRange::default(),
            };
            let holds = Formula::all(gathered.parts.iter().cloned());
            definitions.push(ClaimDefinition { claim, span, holds });
        }
        definitions
    }

    pub fn omitted_claims(&self) -> Vec<Omission> {
        let omissions = self.omissions.claims().map(|(key, reason)| Omission {
            name: self.claim_name(key),
            place: project::locate(self.db, key.span),
            reason: reason.clone(),
            impact: reason.impact(),
        });
        omissions.collect()
    }

    /// Such as `Main_i/invariant/7:5`.
    fn claim_name(&self, ClaimKey { kind, instance, span }: ClaimKey) -> String {
        let own = &self.instances.all[instance];
        let component = own
            .chain
            .iter()
            .copied()
            .find(|level| level.file == span.file)
            .unwrap_or(own.running());
        let place = project::locate(self.db, span);
        let (lines, text) = (crate::lines(self.db, place.file), place.file.text(self.db));
        let (line, column) = lines.position(text, place.range.start(), ColumnUnit::Character);
        let owner = format!("{}{}{}", self.options.prefix, own.prefix, component.name);
        format!("{owner}/{}/{}:{}", kind.name(), line + 1, column + 1)
    }
}
