//! The checks on VALUES and on the arguments of links.

use super::Located;
use super::facts::FurtherValuation;
use crate::translate::emit::claim::{ClaimKind, FailureImpact};
use crate::translate::execute::Translator;
use crate::translate::execute::frame::View;
use crate::translate::{Fallible, Obstacle};

impl Translator<'_> {
    /// A machine that several levels of a refinement link to is one instance, so each must give it
    /// the same arguments.
    pub fn check_shared_arguments(&mut self) -> Fallible<()> {
        let instances = self.instances;
        for context in (0..instances.all.len()).flat_map(|instance| instances.levels(instance)) {
            for (index, link) in instances.component(context).links.iter().enumerate() {
                let linked = instances.linked(context, index);
                let Some((creator, creating_link)) = instances.all[linked].parent else { continue };
                if (creator, creating_link) == (context, index) {
                    continue;
                }
                let first_arguments = &instances.component(creator).links[creating_link].arguments;
                for (own, first) in link.arguments.iter().zip(first_arguments) {
                    let own = Located { context, formula: own };
                    let first = Located { context: creator, formula: first };
                    self.claim_same_argument(linked, own, first)?;
                }
            }
        }
        Ok(())
    }

    /// Claims that the VALUES and arguments in use are well defined, and refuses a constant with
    /// two values.
    pub fn check_valuations(&mut self) -> Fallible<()> {
        let further = self.data.facts.further_valuations().to_vec();
        for &valuation in &further {
            self.refuse_other_value(valuation)?;
        }
        let further = further.iter().map(|further| {
            let formula = &further.valuation.value;
            (further.datum, Located { context: further.context, formula })
        });
        let all = self.data.facts.valuations().chain(further);
        let used = all.filter(|(datum, _)| self.data.constants.get(*datum).is_some());
        let mut used: Vec<Located> = used.map(|(_, valuation)| valuation).collect();
        used.sort_by_key(|own| (own.context.instance, own.context.level, own.formula.span.start));
        for Located { context, formula } in used {
            self.in_clauses(context, View::Shapes, |this| {
                let scope = this.scope_of_code(formula);
                this.claim_defined(&[], &scope, formula)
            })?;
        }
        Ok(())
    }

    fn claim_same_argument(&mut self, linked: usize, own: Located, first: Located) -> Fallible<()> {
        let span = own.formula.span;
        let value = self.value_in(own.context, View::Shapes, own.formula)?;
        let first_value = self.value_in(first.context, View::Shapes, first.formula)?;
        let same = value.equals(&first_value).map_err(|error| error.at(span))?;
        if same.never() {
            let obstacle = Obstacle::DifferentArguments {
                instance: self.instances.all[linked].name(),
                one: self.instances.component(own.context).name.clone(),
                other: self.instances.component(first.context).name.clone(),
            };
            return Err(obstacle.at(span));
        }
        self.in_clauses(own.context, View::Shapes, |this| {
            let scope = this.scope_of(own.formula);
            this.claim_defined(&[], &scope, own.formula)?;
            this.claim_with_impact(ClaimKind::Constraints, span, same, FailureImpact::Limit)
        })
    }

    fn refuse_other_value(&mut self, further: FurtherValuation) -> Fallible<()> {
        let FurtherValuation { datum, context, valuation } = further;
        let Some(value) = self.data.constants.get(datum).cloned() else { return Ok(()) };
        let Some(first) = self.data.facts.valuation(datum) else { return Ok(()) };
        let own = self.value_in(context, View::Shapes, &valuation.value);
        if own.and_then(|own| own.equals(&value)).is_ok_and(|same| same.always()) {
            return Ok(());
        }
        let obstacle = Obstacle::DifferentValues {
            constant: valuation.target.symbol.name.clone(),
            one: self.instances.component(first.context).name.clone(),
            other: self.instances.component(context).name.clone(),
        };
        Err(obstacle.at(valuation.span))
    }
}
