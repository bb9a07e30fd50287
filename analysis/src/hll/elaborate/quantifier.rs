//! Quantifiers, unrolled over their domains.

use prover::{Bounds, Term};
use syntax::hll::ast::{Domain, ExpressionId, ExpressionKind, Name, Operator, Quantifier};
use text_size::TextRange;

use super::nil::{Check, Nil, Site};
use super::operators::sum;
use super::scope::{Binding, Scope};
use super::word::{Extreme, Junction, Word, and, or};
use super::{Elaborated, Elaborator, Interruption, MOST_VALUES, Scalar, paths, unsupported};
use crate::hll::types::Type;

/// One value for each variable of a quantifier.
struct Instance {
    scope: Scope,
    /// Whether they lie in the domains, which may vary from step to step.
    is_inside: Term,
}

impl Elaborator<'_> {
    pub(super) fn quantified(
        &mut self,
        id: ExpressionId,
        scope: &Scope,
        path: &[Word],
    ) -> Elaborated {
        let range = self.arena[id].range;
        let ExpressionKind::Quantified { quantifier, bounds, body, default } = &self.arena[id].kind
        else {
            return Err(Interruption::Reported);
        };
        let (instances, domains) = self.instances(bounds, scope, range)?;
        let (deciding, mut values) = (*quantifier != Quantifier::All, Vec::new());
        let neutral: Scalar = match quantifier {
            Quantifier::All | Quantifier::Some | Quantifier::Select => Word::bool(!deciding).into(),
            _ => Word::int(u8::from(*quantifier == Quantifier::Product)).into(),
        };
        for instance in &instances {
            let value = self.shared(*body, &instance.scope, path)?;
            values.push(self.choose(&instance.is_inside.clone().into(), &value, &neutral));
            if matches!(quantifier, Quantifier::All | Quantifier::Some)
                && values[values.len() - 1].is_surely(deciding)
            {
                break;
            }
        }
        let result = match quantifier {
            Quantifier::All => self.junction(values, Junction::And),
            Quantifier::Some => self.junction(values, Junction::Or),
            Quantifier::Sum => {
                let nil = self.nil.any(values.iter().map(|value| value.nil));
                Scalar {
                    word: sum(&values.into_iter().map(|value| value.word).collect::<Vec<_>>()),
                    nil,
                }
            }
            Quantifier::Product => values.iter().try_fold(neutral, |product, value| {
                self.binary(Operator::Multiply, &product, value, range)
            })?,
            Quantifier::Minimum => self.extreme(&instances, &values, Extreme::Least, range),
            Quantifier::Maximum => self.extreme(&instances, &values, Extreme::Greatest, range),
            Quantifier::Select => {
                let default =
                    default.map(|default| self.evaluate(default, scope, path)).transpose()?;
                self.select(id, bounds, instances.iter().zip(&values), default, path)?
            }
        };
        Ok(Scalar { word: result.word, nil: self.nil.after(domains, result.nil) })
    }

    fn instances(
        &mut self,
        bounds: &[(Name, Domain)],
        scope: &Scope,
        range: TextRange,
    ) -> Elaborated<(Vec<Instance>, Nil)> {
        let (mut instances, mut nils) =
            (vec![Instance { scope: scope.clone(), is_inside: Term::bool(true) }], Vec::new());
        for (name, domain) in bounds {
            let room = MOST_VALUES / instances.len().max(1);
            let (members, local) =
                (self.members(domain, scope, room, &mut nils, range)?, self.model.referent(name));
            let mut extended = Vec::new();
            for outer in &instances {
                for (binding, is_inside) in &members {
                    let is_inside = and([outer.is_inside.clone(), is_inside.clone()]);
                    extended.push(Instance {
                        scope: outer.scope.with(local, binding.clone()),
                        is_inside,
                    });
                }
            }
            instances = extended;
        }
        Ok((instances, self.nil.any(nils)))
    }

    fn members(
        &mut self,
        domain: &Domain,
        scope: &Scope,
        room: usize,
        nils: &mut Vec<Nil>,
        range: TextRange,
    ) -> Elaborated<Vec<(Binding, Term)>> {
        let size = |size: Option<usize>| match size.filter(|&size| size <= room) {
            Some(size) => Ok(size),
            None => unsupported(
                range,
                format!("this quantifier may range over more than {MOST_VALUES} values"),
            ),
        };
        Ok(match *domain {
            Domain::Type(type_) => {
                let type_ = self.model.denotation(type_);
                (0..size(type_.cardinality())?)
                    .map(|position| (Binding::Value(Word::nth(type_, position)), Term::bool(true)))
                    .collect()
            }
            Domain::Range(low, high) => {
                let (low, high) =
                    (self.evaluate(low, scope, &[])?, self.evaluate(high, scope, &[])?);
                nils.extend([low.nil, high.nil]);
                let ends = low.word.bounds.as_ref().zip(high.word.bounds.as_ref());
                let widest = ends.map(|(from, to)| Bounds::new(from.low.clone(), to.high.clone()));
                let size = size(widest.as_ref().map(Bounds::saturating_count))?;
                let values = widest
                    .iter()
                    .flat_map(|widest| (0..size).map(|offset| Word::int(&widest.low + offset)));
                values
                    .map(|value| {
                        (Binding::Value(value.clone()), value.is_between(&low.word, &high.word))
                    })
                    .collect()
            }
            Domain::Items(expression) => {
                let type_ = self.model.type_of(expression);
                let paths = paths(
                    type_,
                    type_.signature().map_or(0, |signature| signature.domains.len()),
                    range,
                )?;
                size(Some(paths.len()))?;
                paths
                    .into_iter()
                    .map(|path| {
                        (
                            Binding::Alias { expression, scope: scope.clone(), path },
                            Term::bool(true),
                        )
                    })
                    .collect()
            }
        })
    }

    fn extreme(
        &mut self,
        instances: &[Instance],
        values: &[Scalar],
        which: Extreme,
        range: TextRange,
    ) -> Scalar {
        let (mut best, mut is_found) = (Word::int(0), Term::bool(false));
        for (instance, value) in instances.iter().zip(values) {
            let better = Word::choose(&is_found, &best.extreme(&value.word, which), &value.word);
            best = Word::choose(&instance.is_inside, &better, &best);
            is_found = or([is_found, instance.is_inside.clone()]);
        }
        let operands = self.nil.any(values.iter().map(|value| value.nil));
        Scalar {
            word: best,
            nil: self.nil.fault(
                operands,
                Site { check: Check::Extreme, range },
                is_found.negated(),
            ),
        }
    }

    fn select<'i>(
        &mut self,
        id: ExpressionId,
        bounds: &[(Name, Domain)],
        candidates: impl Iterator<Item = (&'i Instance, &'i Scalar)>,
        default: Option<Scalar>,
        path: &[Word],
    ) -> Elaborated {
        let (position, rest) = if bounds.len() == 1 {
            (Some(0), path)
        } else {
            (path[0].position(&Type::INT), &path[1..])
        };
        let local = position
            .and_then(|position| self.model.referent(&bounds[position].0))
            .ok_or(Interruption::Reported)?;
        let (mut is_found, mut repeats, mut nils) = (Term::bool(false), Vec::new(), Vec::new());
        let (has_default, mut chosen) = (default.is_some(), default);
        for (instance, matches) in candidates {
            nils.push(matches.nil);
            let matches = &matches.word.term;
            if matches.as_bool() != Some(false) {
                let value = self.bound(
                    instance.scope.get(local).ok_or(Interruption::Reported)?,
                    instance.scope.shift,
                    rest,
                )?;
                chosen = Some(chosen.map_or(value.clone(), |other| {
                    self.choose(&matches.clone().into(), &value, &other)
                }));
                repeats.push(and([is_found.clone(), matches.clone()]));
                is_found = or([is_found, matches.clone()]);
            }
        }
        let chosen = chosen.unwrap_or_else(|| self.placeholder(id, path).into());
        let mut failures = repeats;
        if !has_default {
            failures.push(is_found.negated());
        }
        let fails = or(failures);
        let conditions = self.nil.any(nils);
        let guard = self.nil.fault(
            conditions,
            Site { check: Check::Select, range: self.arena[id].range },
            fails,
        );
        Ok(Scalar { word: chosen.word, nil: self.nil.after(guard, chosen.nil) })
    }
}
