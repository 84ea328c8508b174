//! Sizes and shapes of SPIR-V types. `None` means that the module is damaged, or beyond this reader.

use std::cell::Cell;

use hitchless_spirv::spirv::{Decoration, Op};
use hitchless_spirv::{Declarations, Id};

use crate::reflect::{Scalar, Specialized};

/// Types can refer to each other in a damaged module, so every walk is bounded by these.
const DEPTH: u32 = 64;
const SHAPE_DEPTH: u32 = 6;
const STEPS: u32 = 1 << 20;
/// Far above the attributes or targets of any device.
pub(super) const LOCATIONS: usize = 256;

pub(super) struct Types<'a> {
    pub module: &'a Declarations<'a>,
    /// The other specialisation constants have their default values.
    pub specialized: &'a [Specialized],
    steps: Cell<u32>,
}

impl<'a> Types<'a> {
    pub fn new(module: &'a Declarations<'a>, specialized: &'a [Specialized]) -> Self {
        let steps = Cell::new(STEPS);
        Self {
            module,
            specialized,
            steps,
        }
    }

    pub fn visit(&self, id: Id, depth: u32) -> Option<(Op, &'a [u32])> {
        self.steps.set(self.steps.get().checked_sub(1)?);
        self.module.definition(id).filter(|_| depth < DEPTH)
    }

    pub fn pointee(&self, pointer: Id) -> Option<Id> {
        match self.visit(pointer, 0)? {
            (Op::TypePointer, [_, pointee]) => Some(*pointee),
            _ => None,
        }
    }

    /// The element type below all arrays, and how many there are unless that is left open.
    pub fn elements(&self, mut id: Id) -> Option<(Id, Option<u32>)> {
        let mut count = Some(1_u32);
        loop {
            (id, count) = match self.visit(id, 0)? {
                (Op::TypeArray, [element, length]) => {
                    let length = self.constant(*length)?;
                    (*element, count.map(|count| count.saturating_mul(length)))
                }
                (Op::TypeRuntimeArray, [element]) => (*element, None),
                _ => return Some((id, count)),
            };
        }
    }

    /// Enough of a type to tell it from another module's: its outline, and a structure's first member.
    pub fn shape(&self, id: Id, depth: u32) -> String {
        let inner = |id: &Id| self.shape(*id, depth + 1);
        match self.module.definition(id).filter(|_| depth < SHAPE_DEPTH) {
            Some((op @ (Op::TypeVector | Op::TypeMatrix), [of, count])) => {
                format!("{op:?}({}, {count})", inner(of))
            }
            Some((op @ Op::TypeImage, [of, dimension, _, arrayed, samples, ..])) => {
                format!("{op:?}({}, {dimension}, {arrayed}, {samples})", inner(of))
            }
            Some((op @ (Op::TypeArray | Op::TypeRuntimeArray | Op::TypeStruct), [of, ..])) => {
                format!("{op:?}({})", inner(of))
            }
            Some((op @ (Op::TypeInt | Op::TypeFloat), literals)) => {
                format!("{op:?}{:?}", literals.get(..2).unwrap_or(literals))
            }
            _ => String::new(),
        }
    }

    pub fn scalar(&self, id: Id) -> Option<Scalar> {
        match self.visit(id, 0)? {
            (Op::TypeFloat | Op::TypeInt, [64, ..]) => Some(Scalar::Wide),
            (Op::TypeFloat, _) => Some(Scalar::Float),
            (Op::TypeInt, [_, 0]) => Some(Scalar::Uint),
            (Op::TypeInt, _) => Some(Scalar::Sint),
            _ => None,
        }
    }

    /// The scalar and the number of components in each location that a variable of this type takes.
    pub fn locations(&self, id: Id, depth: u32) -> Option<Vec<(Scalar, u32)>> {
        let repeat = |element, count: u32| {
            let one = self.locations(element, depth + 1)?;
            (one.len().checked_mul(count as usize)? <= LOCATIONS)
                .then(|| one.repeat(count as usize))
        };
        match self.visit(id, depth)? {
            (Op::TypeVector, [scalar, count @ 1..=4]) => {
                let scalar = self.scalar(*scalar)?;
                Some(match (scalar, *count) {
                    (Scalar::Wide, 3..) => vec![(scalar, 2), (scalar, count - 2)],
                    _ => vec![(scalar, *count)],
                })
            }
            (Op::TypeMatrix, [column, count]) => repeat(*column, *count),
            (Op::TypeArray, [element, length]) => repeat(*element, self.constant(*length)?),
            (Op::TypeStruct, members) => members.iter().try_fold(Vec::new(), |mut all, member| {
                all.extend(self.locations(*member, depth + 1)?);
                (all.len() <= LOCATIONS).then_some(all)
            }),
            _ => Some(vec![(self.scalar(id)?, 1)]),
        }
    }

    /// The bytes up to the end of the last member of a block.
    pub fn block_size(&self, id: Id) -> Option<u32> {
        self.size(id, (id, 0), 0)
    }

    /// `member` is the structure and member that hold the layout of a matrix.
    fn size(&self, id: Id, member: (Id, u32), depth: u32) -> Option<u32> {
        let module = self.module;
        let size = |id| self.size(id, member, depth + 1);
        let strided = |count: u32, stride: u32, last: u32| {
            count.checked_sub(1)?.checked_mul(stride)?.checked_add(last)
        };
        match self.visit(id, depth)? {
            (Op::TypeInt | Op::TypeFloat, [bits, ..]) => Some(bits / 8),
            (Op::TypePointer, _) => Some(8),
            (Op::TypeVector, [scalar, count]) => size(*scalar)?.checked_mul(*count),
            (Op::TypeMatrix, [column, columns]) => {
                let (Op::TypeVector, &[scalar, rows]) = self.visit(*column, depth)? else {
                    return None;
                };
                let decoration =
                    |decoration| module.member_decoration(member.0, member.1, decoration);
                let (vectors, length) = match decoration(Decoration::RowMajor) {
                    Some(_) => (rows, *columns),
                    None => (*columns, rows),
                };
                let vector = size(scalar)?.checked_mul(length)?;
                strided(
                    vectors,
                    decoration(Decoration::MatrixStride).unwrap_or(vector),
                    vector,
                )
            }
            (Op::TypeArray, [element, length]) => {
                let element = size(*element)?;
                let stride = module.decoration(id, Decoration::ArrayStride);
                strided(self.constant(*length)?, stride.unwrap_or(element), element)
            }
            (Op::TypeRuntimeArray, _) => Some(0),
            (Op::TypeStruct, members) => (0..).zip(members).try_fold(0_u32, |end, (index, ty)| {
                let offset = module.member_decoration(id, index, Decoration::Offset)?;
                Some(end.max(offset.checked_add(self.size(*ty, (id, index), depth + 1)?)?))
            }),
            _ => None,
        }
    }
}
