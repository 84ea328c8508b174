//! The values of constants, with the operations that specialisation allows on them.

use hitchless_spirv::Id;
use hitchless_spirv::spirv::{Decoration, Op};

use super::types::Types;
use crate::reflect::NumberType;

#[derive(Clone)]
enum Value {
    /// A Boolean has one bit.
    Number {
        bits: u64,
        width: u32,
    },
    Composite(Vec<Value>),
}

impl Types<'_> {
    pub fn constant(&self, id: Id) -> Option<u32> {
        match self.value(id, 0)? {
            Value::Number { bits, .. } => bits.try_into().ok(),
            Value::Composite(_) => None,
        }
    }

    /// Of a scalar, or of the components of a vector.
    pub fn number_type(&self, mut ty: Id) -> Option<NumberType> {
        if let (Op::TypeVector, [component, ..]) = self.visit(ty, 0)? {
            ty = *component;
        }
        match self.visit(ty, 0)? {
            (Op::TypeBool, _) => Some(NumberType::Bool),
            (Op::TypeInt, &[bits @ 1..=64, 0]) => Some(NumberType::Unsigned(bits)),
            (Op::TypeInt, &[bits @ 1..=64, _]) => Some(NumberType::Signed(bits)),
            (Op::TypeFloat, &[bits @ 1..=64, ..]) => Some(NumberType::Float(bits)),
            _ => None,
        }
    }

    fn value(&self, id: Id, depth: u32) -> Option<Value> {
        let (op, operands) = self.visit(id, depth)?;
        let ty = self.module.constant_type(id)?;
        let width = self.number_type(ty).map(NumberType::bits);
        let spec_id = self.module.decoration(id, Decoration::SpecId);
        let set = spec_id.and_then(|id| self.specialized.iter().find(|it| it.id == Some(id)));
        let scalar = |default| Some(Value::number(set.map_or(default, |it| it.bits), width?));
        let values = |ids: &[Id]| -> Option<Vec<Value>> {
            ids.iter().map(|id| self.value(*id, depth + 1)).collect()
        };
        match (op, operands) {
            (Op::ConstantTrue | Op::SpecConstantTrue, _) => scalar(1),
            (Op::ConstantFalse | Op::SpecConstantFalse, _) => scalar(0),
            (Op::Constant | Op::SpecConstant, &[low]) => scalar(low.into()),
            (Op::Constant | Op::SpecConstant, &[low, high]) => {
                scalar(u64::from(high) << 32 | u64::from(low))
            }
            (Op::ConstantNull, _) => match self.visit(ty, 0)? {
                (Op::TypeVector, &[_, count @ 1..=16]) => {
                    Some(Value::Composite(vec![scalar(0)?; count as usize]))
                }
                _ => scalar(0),
            },
            (Op::ConstantComposite | Op::SpecConstantComposite, parts) => {
                values(parts).map(Value::Composite)
            }
            (Op::SpecConstantOp, [op, operands @ ..]) => match Op::from_u32(*op)? {
                Op::CompositeExtract => {
                    let (whole, path) = operands.split_first()?;
                    self.value(*whole, depth + 1)?.part(path).cloned()
                }
                Op::CompositeInsert => {
                    let (ids, path) = operands.split_at_checked(2)?;
                    let [new, mut whole] = values(ids)?.try_into().ok()?;
                    *whole.part(path)? = new;
                    Some(whole)
                }
                Op::VectorShuffle => {
                    let (ids, picks) = operands.split_at_checked(2)?;
                    let [Value::Composite(a), Value::Composite(b)] = &values(ids)?[..] else {
                        return None;
                    };
                    // A component that is left undefined may be anything.
                    let pick =
                        |&at: &u32| a.iter().chain(b).nth(at as usize).or(a.first()).cloned();
                    let picks = picks.iter().take(16).map(pick);
                    picks.collect::<Option<_>>().map(Value::Composite)
                }
                op => apply(op, &values(operands.get(..3).unwrap_or(operands))?, width),
            },
            _ => None,
        }
    }
}

impl Value {
    fn number(bits: u64, width: u32) -> Self {
        let bits = bits & (u64::MAX >> (64 - width));
        Self::Number { bits, width }
    }

    fn part(&mut self, path: &[u32]) -> Option<&mut Self> {
        path.iter().try_fold(self, |whole, index| match whole {
            Self::Composite(parts) => parts.get_mut(*index as usize),
            Self::Number { .. } => None,
        })
    }

    /// As an unsigned and as a signed number.
    fn both_ways(&self) -> Option<(u64, i64)> {
        match *self {
            Self::Number { bits, width } => {
                Some((bits, (bits << (64 - width)) as i64 >> (64 - width)))
            }
            Self::Composite(_) => None,
        }
    }
}

/// On vectors, it works on each component.
fn apply(op: Op, operands: &[Value], width: Option<u32>) -> Option<Value> {
    if let (Op::Select, [Value::Number { bits, .. }, chosen, other]) = (op, operands) {
        return Some(if *bits != 0 { chosen } else { other }.clone());
    }
    if let Value::Composite(first) = operands.first()? {
        let component = |index| {
            let parts = operands.iter().map(|whole| match whole {
                Value::Composite(parts) => parts.get(index).cloned(),
                Value::Number { .. } => None,
            });
            apply(op, &parts.collect::<Option<Vec<_>>>()?, width)
        };
        return (0..first.len())
            .map(component)
            .collect::<Option<_>>()
            .map(Value::Composite);
    }
    let ((a, signed_a), (b, signed_b)) = (operands[0].both_ways()?, operands.last()?.both_ways()?);
    let shift = u32::try_from(b).unwrap_or(u32::MAX);
    let bits = match op {
        Op::UConvert => a,
        Op::SConvert => signed_a as u64,
        Op::SNegate => a.wrapping_neg(),
        Op::Not | Op::LogicalNot => !a,
        Op::IAdd => a.wrapping_add(b),
        Op::ISub => a.wrapping_sub(b),
        Op::IMul => a.wrapping_mul(b),
        // These have no defined result with a zero, which is harmless where it is not selected.
        Op::UDiv => a.checked_div(b).unwrap_or(0),
        Op::UMod => a.checked_rem(b).unwrap_or(0),
        Op::SDiv => signed_a.checked_div(signed_b).unwrap_or(0) as u64,
        Op::SRem => signed_a.checked_rem(signed_b).unwrap_or(0) as u64,
        Op::SMod => match signed_a.checked_rem(signed_b).unwrap_or(0) {
            rest if rest != 0 && (rest < 0) != (signed_b < 0) => (rest + signed_b) as u64,
            rest => rest as u64,
        },
        Op::ShiftLeftLogical => a.wrapping_shl(shift),
        Op::ShiftRightLogical => a.wrapping_shr(shift),
        Op::ShiftRightArithmetic => signed_a.wrapping_shr(shift) as u64,
        Op::BitwiseOr | Op::LogicalOr => a | b,
        Op::BitwiseAnd | Op::LogicalAnd => a & b,
        Op::BitwiseXor => a ^ b,
        Op::IEqual | Op::LogicalEqual => (a == b).into(),
        Op::INotEqual | Op::LogicalNotEqual => (a != b).into(),
        Op::ULessThan => (a < b).into(),
        Op::ULessThanEqual => (a <= b).into(),
        Op::UGreaterThan => (a > b).into(),
        Op::UGreaterThanEqual => (a >= b).into(),
        Op::SLessThan => (signed_a < signed_b).into(),
        Op::SLessThanEqual => (signed_a <= signed_b).into(),
        Op::SGreaterThan => (signed_a > signed_b).into(),
        Op::SGreaterThanEqual => (signed_a >= signed_b).into(),
        _ => return None,
    };
    Some(Value::number(bits, width?))
}
