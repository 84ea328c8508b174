//! Indexes the declarations of a SPIR-V module. Nothing in the words is trusted.

use std::collections::{HashMap, HashSet};

use spirv::{Decoration, Op};

const HEADER_WORDS: usize = 5;

pub(super) type Id = u32;

#[derive(Default)]
pub(super) struct Module<'a> {
    pub entry_points: Vec<EntryPoint<'a>>,
    /// The function, the mode and its operands.
    pub modes: Vec<(Id, u32, &'a [u32])>,
    pub variables: Vec<Variable>,
    names: HashMap<Id, &'a [u32]>,
    /// By target, member and decoration. The value is 0 for one that has none.
    decorations: HashMap<(Id, Option<u32>, u32), u32>,
    /// Types and constants, with the operands after their result.
    definitions: HashMap<Id, (Op, &'a [u32])>,
    /// The pointers and functions that each function names.
    mentions: HashMap<Id, Vec<Id>>,
}

pub(super) struct EntryPoint<'a> {
    pub model: u32,
    pub function: Id,
    pub name: String,
    pub interface: &'a [Id],
}

pub(super) struct Variable {
    pub id: Id,
    pub pointer: Id,
    pub class: u32,
}

impl<'a> Module<'a> {
    pub fn new(words: &'a [u32]) -> Result<Self, String> {
        if words.first() != Some(&spirv::MAGIC_NUMBER) {
            return Err("this is not SPIR-V: it lacks the magic number".into());
        }
        let mut module = Self::default();
        let mut function = None;
        let mut rest = words.get(HEADER_WORDS..).unwrap_or_default();
        while let Some(&first) = rest.first() {
            let Some(([_, operands @ ..], after)) = rest.split_at_checked(first as usize >> 16)
            else {
                let offset = 4 * (words.len() - rest.len());
                return Err(format!(
                    "the SPIR-V is damaged or cut short at byte {offset}"
                ));
            };
            rest = after;
            match (Op::from_u32(first & 0xFFFF), operands, function) {
                (Some(Op::Function), [_, id, ..], _) => {
                    module.mentions.insert(*id, Vec::new());
                    function = Some(*id);
                }
                (Some(Op::FunctionEnd), ..) => function = None,
                (Some(op), _, Some(id)) => {
                    let mentions = module.mentions.entry(id).or_default();
                    mentions.extend(pointer_operands(op, operands));
                }
                (Some(op), _, None) => module.declare(op, operands),
                (None, ..) => {}
            }
        }
        let has_code = |entry: &EntryPoint| module.mentions.contains_key(&entry.function);
        if function.is_some()
            || module.mentions.is_empty()
            || !module.entry_points.iter().all(has_code)
        {
            return Err("the SPIR-V is cut short".into());
        }
        Ok(module)
    }

    fn declare(&mut self, op: Op, operands: &'a [u32]) {
        let value = |rest: &[u32]| rest.first().copied().unwrap_or(0);
        match (op, operands) {
            (Op::EntryPoint, [model, function, rest @ ..]) => {
                let (name, interface) = string(rest);
                self.entry_points.push(EntryPoint {
                    model: *model,
                    function: *function,
                    name,
                    interface,
                });
            }
            (Op::ExecutionMode, [function, mode, rest @ ..]) => {
                self.modes.push((*function, *mode, rest))
            }
            (Op::Name, [id, name @ ..]) => drop(self.names.insert(*id, name)),
            (Op::Decorate, [id, decoration, rest @ ..]) => {
                self.decorations
                    .insert((*id, None, *decoration), value(rest));
            }
            (Op::MemberDecorate, [id, member, decoration, rest @ ..]) => {
                self.decorations
                    .insert((*id, Some(*member), *decoration), value(rest));
            }
            (Op::GroupDecorate, [group, targets @ ..]) => {
                use Decoration::{Binding, BufferBlock, DescriptorSet, Location};
                for decoration in [Binding, BufferBlock, DescriptorSet, Location] {
                    if let Some(value) = self.decoration(*group, decoration) {
                        let keys = targets.iter().map(|id| (*id, None, decoration as u32));
                        self.decorations.extend(keys.map(|key| (key, value)));
                    }
                }
            }
            (Op::Variable, &[pointer, id, class, ..]) => {
                self.variables.push(Variable { id, pointer, class })
            }
            (Op::Constant | Op::SpecConstant | Op::SpecConstantOp, [_, id, rest @ ..])
            | (
                Op::TypeInt
                | Op::TypeFloat
                | Op::TypeVector
                | Op::TypeMatrix
                | Op::TypeImage
                | Op::TypeSampler
                | Op::TypeSampledImage
                | Op::TypeArray
                | Op::TypeRuntimeArray
                | Op::TypeStruct
                | Op::TypePointer
                | Op::TypeAccelerationStructureKHR,
                [id, rest @ ..],
            ) => drop(self.definitions.insert(*id, (op, rest))),
            _ => {}
        }
    }

    pub fn definition(&self, id: Id) -> Option<(Op, &'a [u32])> {
        self.definitions.get(&id).copied()
    }

    pub fn name(&self, id: Id) -> String {
        self.names
            .get(&id)
            .map(|words| string(words).0)
            .unwrap_or_default()
    }

    pub fn decoration(&self, id: Id, decoration: Decoration) -> Option<u32> {
        self.decorations
            .get(&(id, None, decoration as u32))
            .copied()
    }

    pub fn member_decoration(&self, id: Id, member: u32, decoration: Decoration) -> Option<u32> {
        self.decorations
            .get(&(id, Some(member), decoration as u32))
            .copied()
    }

    /// The variables and functions that `function` uses, directly or through calls.
    pub fn reachable(&self, function: Id) -> HashSet<Id> {
        let mut reached = HashSet::from([function]);
        let mut pending = vec![function];
        while let Some(id) = pending.pop() {
            let mentions = self.mentions.get(&id).into_iter().flatten();
            pending.extend(mentions.filter(|id| reached.insert(**id)));
        }
        reached
    }
}

/// The operands that can be a variable or a function.
fn pointer_operands(op: Op, operands: &[u32]) -> &[u32] {
    let range = match op {
        Op::Store | Op::CopyMemory | Op::CopyMemorySized => 0..2,
        Op::AtomicStore | Op::AtomicFlagClear => 0..1,
        Op::FunctionCall | Op::Select | Op::Phi => 2..operands.len(),
        Op::Variable => 3..4,
        Op::ExtInst => 4..operands.len(),
        Op::Load
        | Op::AccessChain
        | Op::InBoundsAccessChain
        | Op::PtrAccessChain
        | Op::ImageTexelPointer
        | Op::ArrayLength
        | Op::CopyObject => 2..3,
        _ if (Op::AtomicLoad as u32..=Op::AtomicXor as u32).contains(&(op as u32)) => 2..3,
        _ => 0..0,
    };
    operands.get(range).unwrap_or_default()
}

/// A string, and the words after it.
fn string(words: &[u32]) -> (String, &[u32]) {
    let bytes = words.iter().flat_map(|word| word.to_le_bytes());
    let bytes: Vec<u8> = bytes.take_while(|byte| *byte != 0).collect();
    let rest = words.get(bytes.len() / 4 + 1..).unwrap_or_default();
    (String::from_utf8_lossy(&bytes).into_owned(), rest)
}
