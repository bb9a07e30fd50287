//! What a written type stands for.

use num_bigint::BigInt;
use num_traits::Signed;
use syntax::hll::ast::{Brackets, ExpressionId, Name, Suffix, TypeId, TypeKind};

use super::Checker;
use crate::hll::elaborate::MOST_BITS;
use crate::hll::model::{Kind, TOP};
use crate::hll::rules;
use crate::hll::types::{Field, Type};

/// Aliases can double a type at each step.
const MOST_PARTS: usize = 20_000;

impl Checker<'_> {
    /// Unknown as a whole if any part is.
    pub(super) fn denote(&mut self, id: TypeId) -> Type {
        if !self.model.denotation(id).is_unknown() {
            return self.model.denotation(id).clone();
        }
        let mut type_ = self.try_denote(id).unwrap_or_default();
        if !type_.fits_in(&mut { MOST_PARTS }) {
            type_ = self.error(
                &rules::INVALID_TYPE,
                self.arena[id].range,
                format!("this type has over {MOST_PARTS} parts"),
            );
        }
        self.doubts += usize::from(type_.is_unknown());
        self.model.denotations[id.0 as usize] = type_.clone();
        type_
    }

    /// The array or function type of this shape.
    pub(super) fn wrap(&mut self, suffix: &Suffix, element: Type) -> Option<Type> {
        let (brackets, domains): (_, Vec<_>) = match suffix {
            Suffix::Dimensions(sizes) => {
                (Brackets::Square, sizes.iter().map(|&size| self.dimension(size)).collect())
            }
            Suffix::Domains(types) => {
                (Brackets::Round, types.iter().map(|&type_| self.parameter_type(type_)).collect())
            }
        };
        Some(Type::mapping(brackets, domains.into_iter().collect::<Option<_>>()?, element))
    }

    /// A number of bits.
    pub(super) fn bits(&mut self, id: ExpressionId, least: usize) -> Option<usize> {
        let value = self.constant(id, &Type::INT)?;
        let bits = usize::try_from(&value).ok().filter(|bits| (least..MOST_BITS).contains(bits));
        if bits.is_none() {
            let message =
                format!("the number of bits is {value}, not from {least} to {}", MOST_BITS - 1);
            self.error(&rules::INVALID_TYPE, self.arena[id].range, message);
        }
        bits
    }

    fn known(&mut self, id: TypeId) -> Option<Type> {
        Some(self.denote(id)).filter(|type_| !type_.is_unknown())
    }

    fn try_denote(&mut self, id: TypeId) -> Option<Type> {
        Some(match &self.arena[id].kind {
            TypeKind::Missing => return None,
            TypeKind::Bool => Type::Bool,
            TypeKind::Int => Type::INT,
            TypeKind::Range(low, high) => {
                let (low, high) =
                    (self.constant(*low, &Type::INT), self.constant(*high, &Type::INT));
                Type::range(low?, high?)
            }
            TypeKind::Bits { signed, width } => {
                let size = BigInt::from(1) << self.bits(*width, usize::from(*signed))?;
                let low = if *signed { -(&size >> 1_u8) } else { BigInt::ZERO };
                Type::range(low.clone(), low + size - 1)
            }
            TypeKind::Tuple(types) => {
                let types: Vec<_> = types.iter().map(|&type_| self.known(type_)).collect();
                Type::tuple(types.into_iter().collect::<Option<Vec<_>>>()?)
            }
            TypeKind::Struct(fields) => {
                let fields: Vec<_> =
                    (0..fields.len()).map(|position| self.field(fields, position)).collect();
                Type::Record(fields.into_iter().collect::<Option<_>>()?)
            }
            TypeKind::Mapping(suffix, element) => {
                let element = self.denote(*element);
                self.wrap(suffix, element.clone()).filter(|_| !element.is_unknown())?
            }
            TypeKind::Named(path) => self.model[self.model.referent(&path.name)?].type_.clone(),
        })
    }

    fn field(&mut self, fields: &[(Name, TypeId)], position: usize) -> Option<Field> {
        let (name, written) = &fields[position];
        if let Some((first, _)) = fields[..position].iter().find(|other| other.0.text == name.text)
        {
            self.model.report_duplicate(name, first.range, "declared");
        }
        let extent = name.range.cover(self.arena[*written].range);
        let symbol = self
            .model
            .referent(name)
            .unwrap_or_else(|| self.model.add_symbol(name, extent, TOP, Kind::Field));
        let type_ = self.known(*written)?;
        self.model[symbol].type_ = type_.clone();
        Some(Field { name: Some((name.text.clone(), symbol)), type_ })
    }

    fn dimension(&mut self, id: ExpressionId) -> Option<Type> {
        let size = self.constant(id, &Type::INT)?;
        if size.is_negative() {
            self.error(
                &rules::INVALID_TYPE,
                self.arena[id].range,
                format!("an array cannot have {size} elements"),
            );
            return None;
        }
        Some(Type::range(0, size - 1))
    }

    fn parameter_type(&mut self, id: TypeId) -> Option<Type> {
        let type_ = self.known(id)?;
        if type_.is_composite() {
            self.error(
                &rules::INVALID_TYPE,
                self.arena[id].range,
                format!("a parameter is a scalar, not `{type_}`"),
            );
            return None;
        }
        Some(type_)
    }
}
