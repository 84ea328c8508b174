//! Indexes the variables, types, constants and decorations of a module.

use std::collections::{HashMap, HashSet};

use spirv::{Decoration, ExecutionMode, Op, StorageClass};

use crate::Id;
use crate::instructions::{Instructions, Word, string, value};
use crate::uses::Uses;

/// What a decoration group passes on. A fixed list keeps the work linear in the module's size.
const GROUP_DECORATIONS: [Decoration; 5] = [
    Decoration::Binding,
    Decoration::BufferBlock,
    Decoration::DescriptorSet,
    Decoration::InputAttachmentIndex,
    Decoration::Location,
];

/// All that a module declares outside its functions, and what each function uses of it.
#[derive(Debug, Default)]
pub struct Declarations<'a> {
    modes: Vec<Mode>,
    variables: Vec<Variable>,
    names: HashMap<Target, &'a [Word]>,
    /// The first operand of each, or 0 for one that has none.
    decorations: HashMap<(Target, Decoration), u32>,
    definitions: HashMap<Id, (Op, Box<[u32]>)>,
    constant_types: HashMap<Id, Id>,
    specialization_constants: Vec<Id>,
    uses: Uses,
}

#[derive(Debug, PartialEq, Eq, Hash)]
enum Target {
    Whole(Id),
    Member(Id, u32),
}

/// An `OpExecutionMode`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Mode {
    /// The function of the entry point that has it.
    pub function: Id,
    /// Which mode it is.
    pub mode: ExecutionMode,
    /// Its literals.
    pub operands: Vec<u32>,
}

/// An `OpVariable` outside any function.
#[derive(Debug)]
#[non_exhaustive]
pub struct Variable {
    /// What names, decorations and instructions refer to it by.
    pub id: Id,
    /// Its type, which is a pointer.
    pub pointer: Id,
    /// Where it is stored, unless that is newer than the `spirv` crate.
    pub class: Option<StorageClass>,
}

impl<'a> Declarations<'a> {
    /// Reads a little-endian module. It skips what it does not understand, and stops at damage,
    /// which [`Summary::read`](crate::Summary::read) reports.
    pub fn read(module: &'a [u8]) -> Self {
        let mut declarations = Self::default();
        let mut function = None;
        for (opcode, operands) in Instructions::of(module) {
            match (opcode.known(), operands, function) {
                (Some(Op::Function), [_, id, ..], _) => function = Some(value(id)),
                (Some(Op::FunctionEnd), ..) => function = None,
                (Some(op), _, Some(function)) => declarations.uses.add(function, op, operands),
                (Some(op), _, None) => declarations.declare(op, operands),
                (None, ..) => {}
            }
        }
        declarations
    }

    fn declare(&mut self, op: Op, operands: &'a [Word]) {
        match (op, operands) {
            (Op::ExtInstImport, [id, name @ ..]) => self.uses.import(value(id), name),
            (Op::ExecutionMode, [function, mode, rest @ ..]) => {
                let mode = ExecutionMode::from_u32(value(mode));
                self.modes.extend(mode.map(|mode| Mode {
                    function: value(function),
                    mode,
                    operands: rest.iter().map(value).collect(),
                }));
            }
            (Op::Name, [id, name @ ..]) => {
                self.names.insert(Target::Whole(value(id)), name);
            }
            (Op::MemberName, [id, member, name @ ..]) => {
                self.names
                    .insert(Target::Member(value(id), value(member)), name);
            }
            (Op::Decorate, [id, decoration, rest @ ..]) => {
                self.decorate(Target::Whole(value(id)), decoration, rest);
            }
            (Op::MemberDecorate, [id, member, decoration, rest @ ..]) => {
                self.decorate(Target::Member(value(id), value(member)), decoration, rest);
            }
            (Op::GroupDecorate, [group, targets @ ..]) => {
                self.decorate_as_group(value(group), targets);
            }
            (Op::Variable, [pointer, id, class, ..]) => self.variables.push(Variable {
                id: value(id),
                pointer: value(pointer),
                class: StorageClass::from_u32(value(class)),
            }),
            (_, [ty, id, rest @ ..]) if op.is_constant() => {
                if matches!(
                    op,
                    Op::SpecConstant | Op::SpecConstantTrue | Op::SpecConstantFalse
                ) {
                    self.specialization_constants.push(value(id));
                }
                self.constant_types.insert(value(id), value(ty));
                self.define(id, op, rest);
            }
            // A forward pointer has no result: it names the `OpTypePointer` that follows.
            (_, [id, rest @ ..]) if op.is_type() && op != Op::TypeForwardPointer => {
                self.define(id, op, rest);
            }
            _ => {}
        }
    }

    fn define(&mut self, id: &Word, op: Op, operands: &[Word]) {
        let operands = operands.iter().map(value).collect();
        self.definitions.insert(value(id), (op, operands));
    }

    fn decorate(&mut self, target: Target, decoration: &Word, operands: &[Word]) {
        if let Some(decoration) = Decoration::from_u32(value(decoration)) {
            let first = operands.first().map_or(0, value);
            self.decorations.insert((target, decoration), first);
        }
    }

    fn decorate_as_group(&mut self, group: Id, targets: &[Word]) {
        for decoration in GROUP_DECORATIONS {
            if let Some(operand) = self.decoration(group, decoration) {
                for target in targets {
                    let key = (Target::Whole(value(target)), decoration);
                    self.decorations.insert(key, operand);
                }
            }
        }
    }

    /// The execution modes of all entry points.
    pub fn modes(&self) -> &[Mode] {
        &self.modes
    }

    /// The global variables, in the module's order.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The instruction that defines a type or constant, with the operands after its result.
    /// In a damaged module, definitions can refer to each other in a circle.
    pub fn definition(&self, id: Id) -> Option<(Op, &[u32])> {
        let (op, operands) = self.definitions.get(&id)?;
        Some((*op, operands))
    }

    /// The type of a constant.
    pub fn constant_type(&self, id: Id) -> Option<Id> {
        self.constant_types.get(&id).copied()
    }

    /// The scalar constants that a pipeline can set if they have a `SpecId`, in the module's order.
    pub fn specialization_constants(&self) -> &[Id] {
        &self.specialization_constants
    }

    /// Its name in the source, or an empty string.
    pub fn name(&self, id: Id) -> String {
        self.name_of(&Target::Whole(id))
    }

    /// The same for a member of a structure.
    pub fn member_name(&self, id: Id, member: u32) -> String {
        self.name_of(&Target::Member(id, member))
    }

    fn name_of(&self, target: &Target) -> String {
        let name = self.names.get(target).and_then(|words| string(words));
        name.map_or_else(String::new, |(name, _)| name.to_string_lossy().into_owned())
    }

    /// The first operand of a decoration that `id` has, or 0 if it takes none.
    pub fn decoration(&self, id: Id, decoration: Decoration) -> Option<u32> {
        let key = (Target::Whole(id), decoration);
        self.decorations.get(&key).copied()
    }

    /// The same for a member of a structure.
    pub fn member_decoration(&self, id: Id, member: u32, decoration: Decoration) -> Option<u32> {
        let key = (Target::Member(id, member), decoration);
        self.decorations.get(&key).copied()
    }

    /// A set that holds each variable which `function` accesses, itself or through calls, and no
    /// other variable. Being listed by an entry point or by debug information is not an access.
    pub fn used_by(&self, function: Id) -> HashSet<Id> {
        self.uses.reachable_from(function)
    }
}
