//! Makes a refinement of a machine, by steps that are correct unless they slip.

use super::formula::{Formula, Name, Sign};
use super::generate::{GREATEST, Generator};
use super::model::{Event, Fact, Machine, Range, Status};

/// The new names of one level.
struct Names {
    machine: Name,
    /// Takes the place of the first variable.
    glued: Name,
    /// A new variable, which convergent events lower and others may refill.
    credit: Name,
    parameter: Name,
}

const NAMES: [Names; 2] = [
    Names { machine: "M1", glued: "y", credit: "c", parameter: "q" },
    Names { machine: "M2", glued: "z", credit: "d", parameter: "r" },
];

const FULL_CREDIT: i64 = 2;

impl Generator {
    pub fn refinement(&mut self, above: &Machine, level: usize) -> Machine {
        let names = &NAMES[level - 1];
        self.features.insert(["Event-B refinement", "Event-B second refinement"][level - 1]);
        let is_glued = self.uses("Event-B glued variable", 35);
        let mut machine = Machine {
            name: names.machine,
            variables: above.variables.clone(),
            invariants: Vec::new(),
            glue: Vec::new(),
            variant: None,
            initialisation: Event {
                is_extended: !is_glued && self.chance(50),
                ..above.initialisation.clone()
            },
            events: Vec::new(),
        };
        if !machine.initialisation.is_extended && self.slips(2) {
            self.spoil(&mut machine.initialisation);
        }
        for event in &above.events {
            if machine.events.iter().any(|own| own.refines.contains(&event.name))
                || self.uses("Event-B dropped event", 5)
            {
                continue;
            }
            machine.events.push(self.refined(event, above, names, is_glued));
            if self.uses("Event-B split event", 8) {
                let other = self.refined(event, above, names, is_glued);
                machine.events.push(Event { name: format!("{}_{level}", event.name), ..other });
            }
        }
        if self.uses("Event-B new variable", 55) {
            self.add_credit(&mut machine, names.credit);
        }
        if is_glued {
            self.glue(&mut machine, names.glued);
        }
        machine
    }

    fn refined(
        &mut self,
        abstraction: &Event,
        above: &Machine,
        names: &Names,
        is_glued: bool,
    ) -> Event {
        let refines = vec![abstraction.name.clone()];
        let mut event = Event { refines, is_extended: false, witness: None, ..abstraction.clone() };
        if (event.status == Status::Convergent && self.chance(10)) || self.slips(1) {
            event.status = Status::Ordinary;
        }
        if !is_glued && self.uses("Event-B extended event", 30) {
            event.is_extended = true;
        } else {
            match event.parameter.clone() {
                Some(parameter) => self.refine_parameter(&mut event, parameter, names.parameter),
                None => self.refine_plain(&mut event, above, names.parameter),
            }
            if self.slips(5) {
                self.spoil(&mut event);
            }
        }
        if self.uses("Event-B stronger guard", 15) {
            let guard =
                Formula::Name(above.variables[0]).with(Sign::AtMost, self.random.i64(2..=GREATEST));
            event.guards.push(Fact::new(format!("more_{}", names.machine), guard));
        }
        event
    }

    fn refine_parameter(&mut self, event: &mut Event, Range { name, low, high }: Range, new: Name) {
        if self.uses("Event-B kept parameter", 55) {
            if self.slips(25) {
                event.parameter = Some(Range::new(name, low, high.plus(1)));
            } else if self.slips(10) {
                // The results are the same as before, but not for the same parameter.
                event.replace(name, &low.with(Sign::Plus, high).with(Sign::Minus, name));
            }
            return;
        }
        let value = if self.uses("Event-B replaced parameter", 50) {
            event.parameter = Some(Range::new(new, low.plus(1), high.plus(1 + self.error(8))));
            Formula::Name(new).plus(-1)
        } else {
            self.features.insert("Event-B dropped parameter");
            event.parameter = None;
            low
        };
        event.replace(name, &value);
        if self.uses("Event-B witness", 70) {
            event.witness = Some(Range::new(
                name,
                value.clone().plus(self.error(6)),
                value.plus(self.error(6)),
            ));
        }
    }

    /// Refines an event that has no parameter.
    fn refine_plain(&mut self, event: &mut Event, above: &Machine, new: Name) {
        let is_alike = |other: &&Event| {
            other.name != event.name && other.parameter.is_none() && other.status == event.status
        };
        let mut others = above.events.iter().filter(is_alike);
        let partner = if self.slips(3) {
            others.next()
        } else {
            others.find(|other| other.actions == event.actions)
        };
        if let Some((partner, (own, other))) =
            partner.and_then(|it| Some((it, event.guard().zip(it.guard())?)))
        {
            self.features.insert("Event-B merged event");
            event.refines.push(partner.name.clone());
            event.guards = vec![Fact::new("either", own.with(Sign::Or, other))];
        } else if let Some(action) = event.actions.first_mut()
            && self.uses("Event-B new parameter", 25)
        {
            let chosen = std::mem::replace(action, Range::exactly(action.name, new));
            // An operator may be defined only under the guards, which follow the range of a
            // parameter.
            match chosen.high {
                Formula::Apply(..) => *action = chosen,
                _ => event.parameter = Some(Range { name: new, ..chosen }),
            }
        }
    }

    fn spoil(&mut self, event: &mut Event) {
        match self.random.u8(..3) {
            0 if !event.guards.is_empty() => drop(event.guards.remove(0)),
            1 => drop(event.actions.pop_if(|_| !event.refines.is_empty())),
            _ => {
                for action in event.actions.iter_mut().take(1) {
                    action.high = action.high.clone().plus(1);
                }
            }
        }
    }

    /// Adds a variable that serves as the variant.
    fn add_credit(&mut self, machine: &mut Machine, name: Name) {
        let credit = Formula::Name(name);
        machine.variables.push(name);
        machine.invariants.push(Fact::within(Range::new(name, 0, FULL_CREDIT)));
        machine.initialisation.actions.push(Range::exactly(name, FULL_CREDIT));
        machine.variant = Some(credit.clone());
        let relies_on_abstraction =
            machine.events.iter().any(|event| event.status == Status::Convergent);
        if self.uses("Event-B new event", 60) {
            let mut event = Event {
                name: format!("spend_{name}"),
                status: Status::Anticipated,
                ..Event::default()
            };
            event.actions.extend(self.slips(5).then(|| Range::exactly(machine.variables[0], 1)));
            machine.events.push(event);
        }
        for event in &mut machine.events {
            let spends = match event.status {
                Status::Convergent => false,
                Status::Anticipated => event.refines.is_empty() || self.chance(60),
                Status::Ordinary if relies_on_abstraction => self.slips(40),
                Status::Ordinary => self.chance(15),
            };
            if spends {
                self.features.insert("Event-B event made convergent");
                event.status = Status::Convergent;
                event
                    .guards
                    .push(Fact::new(format!("has_{name}"), credit.clone().with(Sign::Greater, 0)));
                event.actions.push(Range::new(
                    name,
                    credit.clone().plus(-1),
                    credit.clone().plus(self.error(4) - 1),
                ));
            } else if (event.status != Status::Anticipated && self.chance(60)) || self.slips(8) {
                event.actions.push(Range::exactly(name, FULL_CREDIT));
            }
        }
    }

    /// Replaces the first variable by one that is greater by 1, or that is its mirror image.
    fn glue(&mut self, machine: &mut Machine, new: Name) {
        let (old, is_mirrored) =
            (std::mem::replace(&mut machine.variables[0], new), self.random.bool());
        let mirrored = |formula: Formula| Formula::Integer(GREATEST).with(Sign::Minus, formula);
        let value = if is_mirrored { mirrored(new.into()) } else { Formula::Name(new).plus(-1) };
        for event in machine.events.iter_mut().chain([&mut machine.initialisation]) {
            event.replace(old, &value);
            for action in event.actions.iter_mut().filter(|action| action.name == old) {
                let (low, high) = (action.low.clone(), action.high.clone());
                *action = match is_mirrored {
                    true => Range::new(new, mirrored(high), mirrored(low)),
                    false => Range::new(new, low.plus(1), high.plus(1)),
                };
            }
        }
        let stated = value.plus(self.error(3));
        machine.invariants.push(Fact::within(Range::new(new, -2, GREATEST + 2)));
        machine
            .invariants
            .push(Fact::new("glue", Formula::Name(old).with(Sign::Equal, stated.clone())));
        machine.glue.push((old, stated));
    }
}
