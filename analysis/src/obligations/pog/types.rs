//! Reads the tables of types of a POG file, to which its formulas refer by number.

use std::sync::Arc;

use prover::{Enumeration, Sort};
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::formula::{name, sort_name};
use super::xml::Element;
use super::{Error, Fault};

/// Each sort, by the attribute that refers to it and the value of that attribute.
pub type SortTable<'a> = FxHashMap<(&'static str, &'a str), Sort>;

/// The sort to give to the members of a deferred set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DeferredAs {
    OwnSort,
    Integers,
}

pub fn sort_table(root: &Element, deferred: DeferredAs) -> Result<SortTable<'_>, Error> {
    Types::new(root, deferred)?.read(root)
}

/// How many parts one rich type may have, which also ends a cycle among them.
const MAX_PARTS: u32 = 1000;

/// The sorts that have names: the predefined ones, and those of the sets that the file declares.
struct Types {
    named: FxHashMap<SmolStr, Sort>,
}

impl Types {
    fn new(root: &Element, deferred: DeferredAs) -> Result<Types, Error> {
        let mut named = FxHashMap::default();
        for set in root.all("Define").flat_map(|define| define.all("Set")) {
            let set_name = name(set.child("Id")?)?;
            let values = set.child("Enumerated_Values").map_or(&[][..], |list| &list.children);
            let sort = match values.iter().map(name).collect::<Result<Vec<_>, _>>()? {
                none if none.is_empty() && deferred == DeferredAs::Integers => Sort::Int,
                none if none.is_empty() => Sort::Deferred(set_name.clone()),
                elements => {
                    Sort::Enumeration(Arc::new(Enumeration { name: set_name.clone(), elements }))
                }
            };
            if named.insert(set_name, sort.clone()).is_some_and(|earlier| earlier != sort) {
                return Err(set.error(Fault::SetRedeclared));
            }
        }
        for sort in [Sort::Bool, Sort::Int, Sort::Real, Sort::Float, Sort::String] {
            named.insert(sort_name(&sort).unwrap_or_default().into(), sort);
        }
        Ok(Types { named })
    }

    fn read<'a>(&self, root: &'a Element) -> Result<SortTable<'a>, Error> {
        let mut sorts = FxHashMap::default();
        for entry in root.all("TypeInfos").flat_map(|table| table.all("Type")) {
            sorts.insert(("typref", entry.required("id")?), self.plain(&entry.exactly::<1>()?[0])?);
        }
        let rich = root.all("RichTypesInfo").flat_map(|table| table.all("RichType"));
        let rich = rich.map(|entry| Ok((entry.required("id")?, &entry.exactly::<1>()?[0])));
        let rich: FxHashMap<&str, &Element> = rich.collect::<Result<_, Error>>()?;
        for (id, element) in &rich {
            let mut fuel = MAX_PARTS;
            sorts.insert(("richtypref", *id), self.rich(element, &rich, &mut fuel)?);
        }
        Ok(sorts)
    }

    fn plain(&self, element: &Element) -> Result<Sort, Error> {
        Ok(match element.name.as_str() {
            "Id" => self.by_name(element.required("value")?),
            "Unary_Exp" => Sort::set(self.plain(&element.exactly::<1>()?[0])?),
            "Binary_Exp" => {
                let [left, right] = element.exactly()?;
                Sort::pair(self.plain(left)?, self.plain(right)?)
            }
            "Struct" => {
                let field = |item: &Element| {
                    Ok((item.required("label")?.into(), self.plain(&item.exactly::<1>()?[0])?))
                };
                Sort::Record(element.children.iter().map(field).collect::<Result<_, Error>>()?)
            }
            // Only an empty set has it, and any sort will do for that.
            "Generic_Type" => Sort::Int,
            other => return Err(element.error(Fault::NotAType { element: other.into() })),
        })
    }

    /// These types refer to each other by number, so `fuel` ends a cycle.
    fn rich(
        &self,
        element: &Element,
        table: &FxHashMap<&str, &Element>,
        fuel: &mut u32,
    ) -> Result<Sort, Error> {
        *fuel = fuel.checked_sub(1).ok_or_else(|| element.error(Fault::CircularType))?;
        let mut part = |element: &Element, attribute| {
            let target = table.get(element.required(attribute)?);
            self.rich(target.ok_or_else(|| element.error(Fault::MissingType))?, table, fuel)
        };
        Ok(match element.name.as_str() {
            "BOOL" | "INTEGER" | "REAL" | "FLOAT" | "STRING" => self.by_name(&element.name),
            "AbstractSet" | "EnumeratedSet" => {
                self.by_name(element.required("id").or(element.required("name"))?)
            }
            "PowerSet" => Sort::set(part(element, "arg")?),
            "CartesianProduct" => Sort::pair(part(element, "arg1")?, part(element, "arg2")?),
            "Struct" | "StructType" => {
                let field =
                    |field: &Element| Ok((field.required("name")?.into(), part(field, "type")?));
                Sort::Record(element.children.iter().map(field).collect::<Result<_, Error>>()?)
            }
            "Generic_Type" | "Generic" => Sort::Int,
            other => return Err(element.error(Fault::NotAType { element: other.into() })),
        })
    }

    /// Of a type that no `Set` declares, not even finiteness is assumed.
    fn by_name(&self, name: &str) -> Sort {
        self.named.get(name).cloned().unwrap_or_else(|| Sort::Carrier(name.into()))
    }
}
