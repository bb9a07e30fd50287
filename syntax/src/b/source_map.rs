//! From the spans of the offset-free tree back to places in the text, and the other way.

use text_size::{TextRange, TextSize};

use super::ast::{ItemId, Span};
use super::{DefinitionCall, Token};

/// A range in the component's own text (file 0) or in a definition file (1 and up).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub file: u32,
    pub range: TextRange,
}

/// Where an expanded token comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    /// Where it is written.
    pub place: Place,
    /// For a token that came through a definition, as body or as argument: the outermost call,
    /// which is in the component's own text.
    pub call: Option<TextRange>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceMap {
    pub(crate) ranges: Vec<TextRange>,
    /// Sorted by token. Only tokens that came through a definition have an entry.
    pub(crate) expanded: Vec<Expanded>,
    pub(crate) header: u32,
    pub(crate) clauses: Vec<u32>,
    pub(crate) operations: Vec<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Expanded {
    pub token: u32,
    pub file: u32,
    pub call: TextRange,
}

impl Origin {
    /// The token itself if it is written in the code of the component, else the call that made it.
    pub fn site(self) -> TextRange {
        match self.call {
            Some(call) if self.place.file != 0 || !call.contains_range(self.place.range) => call,
            _ => self.place.range,
        }
    }
}

impl SourceMap {
    /// The index, among all expanded tokens, of the first token of the item.
    pub fn first_token(&self, item: ItemId) -> u32 {
        match item {
            ItemId::Header => Some(&self.header),
            ItemId::Clause(index) => self.clauses.get(index as usize),
            ItemId::Operation(index) => self.operations.get(index as usize),
        }
        .map_or(0, |first| *first)
    }

    /// The origin of a token of the item. One past the last token is the end of the text.
    pub fn origin(&self, item: ItemId, token: u32) -> Origin {
        self.origin_of(self.first_token(item).saturating_add(token))
    }

    /// The span's range in the component's own text; what a definition made counts as its call.
    pub fn range(&self, item: ItemId, span: Span) -> TextRange {
        let first = self.first_token(item);
        self.range_of(first.saturating_add(span.start), first.saturating_add(span.end))
    }

    /// Where the span is written, if all of it lies in the body of one definition.
    pub fn in_definition(&self, item: ItemId, span: Span) -> Option<Place> {
        let first = self.first_token(item);
        self.in_definition_of(first.saturating_add(span.start), first.saturating_add(span.end))
    }

    /// The tokens written at this offset, as item and index in it. A token in the body of a
    /// definition is found once for each expansion.
    pub fn tokens_at(&self, file: u32, offset: TextSize) -> Vec<(ItemId, u32)> {
        let touching = (0u32..).zip(&self.ranges).filter(|(token, range)| {
            !range.is_empty()
                && range.contains_inclusive(offset)
                && self.origin_of(*token).place.file == file
        });
        let mut found: Vec<_> = touching.collect();
        // Between two tokens, the one that starts here comes first.
        found.sort_by_key(|(_, range)| range.end() == offset);
        found.into_iter().map(|(token, _)| self.item_of(token)).collect()
    }

    /// The item that the offset of the component's own text is in or follows, and the index in
    /// it of the first token that ends at or after the offset.
    pub fn item_at(&self, offset: TextSize) -> (ItemId, u32) {
        let count = self.ranges.len() as u32;
        let token = (0..count).find(|token| self.origin_of(*token).site().end() >= offset);
        let token = token.unwrap_or(count.saturating_sub(1));
        let in_gap = self.origin_of(token).site().start() > offset;
        let (item, _) = self.item_of(if in_gap { token.saturating_sub(1) } else { token });
        (item, token.saturating_sub(self.first_token(item)))
    }

    pub(crate) fn record(&mut self, tokens: &[Token], calls: &[DefinitionCall], end: TextSize) {
        self.ranges =
            tokens.iter().map(|token| token.range).chain([TextRange::empty(end)]).collect();
        let expanded = (0..).zip(tokens).filter(|(_, token)| token.call != 0);
        let entry = |(token, it): (u32, &Token)| Expanded {
            token,
            file: it.file.into(),
            call: calls[it.call as usize - 1].range,
        };
        self.expanded = expanded.map(entry).collect();
    }

    fn item_of(&self, token: u32) -> (ItemId, u32) {
        let last = |firsts: &[u32]| firsts.partition_point(|first| *first <= token).checked_sub(1);
        let clause = last(&self.clauses).map(|index| ItemId::Clause(index as u32));
        let operation = last(&self.operations).map(|index| ItemId::Operation(index as u32));
        let candidates = [clause, operation].into_iter().flatten();
        let item = candidates.max_by_key(|item| self.first_token(*item)).unwrap_or(ItemId::Header);
        (item, token.saturating_sub(self.first_token(item)))
    }

    pub(crate) fn origin_of(&self, token: u32) -> Origin {
        let range = self.ranges.get(token as usize).or(self.ranges.last());
        let range = range.copied().unwrap_or_default();
        match self.expanded.binary_search_by_key(&token, |expanded| expanded.token) {
            Ok(index) => {
                let Expanded { file, call, .. } = self.expanded[index];
                Origin { place: Place { file, range }, call: Some(call) }
            }
            Err(_) => Origin { place: Place { file: 0, range }, call: None },
        }
    }

    pub(crate) fn range_of(&self, start: u32, end: u32) -> TextRange {
        let first = self.origin_of(start);
        if end <= start {
            return TextRange::empty(first.site().start());
        }
        let last = self.origin_of(end - 1);
        if first.call == last.call {
            let all_written = first
                .call
                .is_none_or(|call| (start..end).all(|token| self.origin_of(token).site() != call));
            if all_written {
                return first.site().cover(last.site());
            }
        }
        first.call.unwrap_or(first.site()).cover(last.call.unwrap_or(last.site()))
    }

    pub(crate) fn in_definition_of(&self, start: u32, end: u32) -> Option<Place> {
        let first = self.origin_of(start);
        let last = self.origin_of(end.saturating_sub(1).max(start));
        let call = first.call.filter(|call| last.call == Some(*call))?;
        if first.site() != call {
            return (last.site() == call).then_some(last.place);
        }
        let in_order = last.site() == call
            && last.place.file == first.place.file
            && last.place.range.start() >= first.place.range.start();
        let range = first.place.range;
        let range = if in_order { range.cover(last.place.range) } else { range };
        Some(Place { file: first.place.file, range })
    }
}
