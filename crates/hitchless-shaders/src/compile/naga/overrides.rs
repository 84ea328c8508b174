//! Keeps WGSL's `override`s as specialisation constants, which naga would replace with their values.
//!
//! Each becomes a private variable in the text, and in the SPIR-V that variable is given a
//! specialisation constant as its initial value. One that sizes an array, or that another constant is
//! computed from, cannot be a variable, and is fixed when the shader is compiled.

use std::collections::HashSet;
use std::ops::Range;

use hitchless_spirv::Id;
use hitchless_spirv::spirv::{BuiltIn, Decoration, Op};
use naga::{ArraySize, EntryPoint, Expression, Handle, Literal, Module, Override, TypeInner};

use crate::reflect::wgsl::constant;
use crate::reflect::{Constant, NumberType};
use crate::spirv_editor::{Editor, Instruction};

pub(super) struct Kept {
    constant: Constant,
    spec_id: u32,
    /// Its bits, unless it has to be set.
    default: Option<u32>,
    /// Which of x, y and z of the workgroup's size it is.
    axes: Vec<usize>,
}

/// The text with variables in the place of the overrides that can be kept, and those.
pub(super) fn as_variables(text: &str, module: &Module, entry: &EntryPoint) -> (String, Vec<Kept>) {
    let sizes = |entry: &EntryPoint| entry.workgroup_size_overrides.unwrap_or_default();
    let all_sizes = Vec::from_iter(module.entry_points.iter().flat_map(sizes).flatten());
    let mut fixed = HashSet::new();
    for (handle, expression) in module.global_expressions.iter() {
        if let Expression::Override(used) = expression
            && !all_sizes.contains(&handle)
        {
            fixed.insert(*used);
        }
    }
    for (_, ty) in module.types.iter() {
        if let TypeInner::Array {
            size: ArraySize::Pending(used),
            ..
        } = ty.inner
        {
            fixed.insert(used);
        }
    }
    let stated = Vec::from_iter(
        module
            .overrides
            .iter()
            .filter_map(|it| it.1.id.map(u32::from)),
    );
    let mut free_ids = (0..).filter(|id| !stated.contains(id));
    let (mut edits, mut kept) = (Vec::new(), Vec::new());
    for (handle, declared) in module.overrides.iter().filter(|it| !fixed.contains(&it.0)) {
        let is_it =
            |size: &Handle<_>| module.global_expressions[*size] == Expression::Override(handle);
        let uses = all_sizes.iter().filter(|size| is_it(size));
        let uses = uses.map(|size| module.global_expressions.get_span(*size).to_range());
        let (Some(constant), Ok(default), Some(uses)) = (
            constant(module, declared),
            default_bits(module, declared),
            uses.collect::<Option<Vec<_>>>(),
        ) else {
            continue;
        };
        let range = declaration(text, &constant.name).filter(|_| constant.ty.bits() <= 32);
        let Some(range) = range else {
            continue;
        };
        edits.extend(uses.into_iter().map(|range| (range, "1".to_owned())));
        edits.push((
            range,
            format!(
                "var<private> {}: {};",
                constant.name,
                type_name(constant.ty)
            ),
        ));
        let axes = (0..3).filter(|axis| sizes(entry)[*axis].as_ref().is_some_and(is_it));
        kept.push(Kept {
            spec_id: constant.id.or_else(|| free_ids.next()).unwrap_or_default(),
            axes: axes.collect(),
            constant,
            default,
        });
    }
    edits.sort_by_key(|edit| edit.0.start);
    let mut text = text.to_owned();
    for (range, replacement) in edits.into_iter().rev() {
        text.replace_range(range, &replacement);
    }
    (text, kept)
}

/// `Err` for one that is computed from others.
fn default_bits(module: &Module, declared: &Override) -> Result<Option<u32>, ()> {
    let Some(mut value) = declared.init.map(|init| &module.global_expressions[init]) else {
        return Ok(None);
    };
    while let Expression::Constant(named) = value {
        value = &module.global_expressions[module.constants[*named].init];
    }
    Ok(Some(match *value {
        Expression::ZeroValue(_) => 0,
        Expression::Literal(Literal::Bool(value)) => value.into(),
        Expression::Literal(Literal::U32(value)) => value,
        Expression::Literal(Literal::I32(value)) => value.cast_unsigned(),
        Expression::Literal(Literal::F16(value)) => value.to_bits().into(),
        Expression::Literal(Literal::F32(value)) => value.to_bits(),
        _ => return Err(()),
    }))
}

/// From its attribute to its semicolon. The text has no comments.
fn declaration(text: &str, name: &str) -> Option<Range<usize>> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    text.match_indices("override").find_map(|(start, keyword)| {
        let after = text[start + keyword.len()..].strip_prefix(char::is_whitespace)?;
        let rest = after.trim_start().strip_prefix(name)?;
        if text[..start].ends_with(is_word) || rest.starts_with(is_word) {
            return None;
        }
        let previous_end = text[..start].rfind([';', '}']).map_or(0, |end| end + 1);
        Some(previous_end..text.len() - rest.len() + rest.find(';')? + 1)
    })
}

fn type_name(ty: NumberType) -> String {
    match ty {
        NumberType::Bool => "bool".into(),
        NumberType::Unsigned(bits) => format!("u{bits}"),
        NumberType::Signed(bits) => format!("i{bits}"),
        NumberType::Float(bits) => format!("f{bits}"),
    }
}

/// The module, and the constants that it uses and that have no default.
pub(super) fn as_specialization_constants<'a>(
    code: &[u8],
    kept: &'a [Kept],
) -> (Vec<u8>, Vec<&'a Constant>) {
    let mut editor = Editor::new(code);
    let (mut size, mut unset) = ([None; 3], Vec::new());
    for kept in kept {
        let (variable, ty) = private_variable(&editor, &kept.constant.name).unzip();
        if variable.is_none() && kept.axes.is_empty() {
            continue;
        }
        unset.extend(kept.default.is_none().then_some(&kept.constant));
        let ty = ty.unwrap_or_else(|| unsigned_type(&mut editor, 1));
        let id = editor.new_id();
        let definition = match (kept.constant.ty, kept.default.unwrap_or(1)) {
            (NumberType::Bool, 0) => Instruction::new(Op::SpecConstantFalse, [ty, id]),
            (NumberType::Bool, _) => Instruction::new(Op::SpecConstantTrue, [ty, id]),
            (_, bits) => Instruction::new(Op::SpecConstant, [ty, id, bits]),
        };
        match variable {
            Some(position) => {
                editor.instructions[position].operands.splice(3.., [id]);
                editor.instructions.insert(position, definition);
            }
            None => declare(&mut editor, definition),
        }
        let mut name = Instruction::new(Op::Name, [id]);
        name.set_string(1, &kept.constant.name);
        if let Some(first_name) = editor.find(Op::Name, |_| true) {
            editor.instructions.insert(first_name, name);
        }
        editor.decorate(id, Decoration::SpecId, kept.spec_id);
        for &axis in &kept.axes {
            size[axis] = Some(id);
        }
    }
    if size.iter().any(Option::is_some) {
        set_workgroup_size(&mut editor, size);
    }
    (editor.into_bytes(), unset)
}

/// Its position and the type of its value, unless the entry point does not use it.
fn private_variable(editor: &Editor, name: &str) -> Option<(usize, Id)> {
    const PRIVATE: u32 = hitchless_spirv::spirv::StorageClass::Private as u32;
    let names = editor
        .instructions
        .iter()
        .filter(|it| it.op() == Some(Op::Name));
    let mut named = names
        .filter(|it| it.string(1) == name)
        .map(|it| it.operands[0]);
    let variable =
        named.find_map(|id| editor.find(Op::Variable, |it| it[1..3] == [id, PRIVATE]))?;
    let pointer = editor.instructions[variable].operands[0];
    let pointer = editor.find(Op::TypePointer, |it| it[0] == pointer)?;
    Some((variable, editor.instructions[pointer].operands[2]))
}

/// Puts a type or constant after all the others.
fn declare(editor: &mut Editor, instruction: Instruction) {
    let first_function = editor.find(Op::Function, |_| true).unwrap_or_default();
    editor.instructions.insert(first_function, instruction);
}

fn unsigned_type(editor: &mut Editor, components: u32) -> Id {
    let (op, shape) = match components {
        1 => (Op::TypeInt, [32, 0]),
        _ => (Op::TypeVector, [unsigned_type(editor, 1), components]),
    };
    if let Some(known) = editor.find(op, |it| it[1..] == shape) {
        return editor.instructions[known].operands[0];
    }
    let id = editor.new_id();
    declare(editor, Instruction::new(op, [id, shape[0], shape[1]]));
    id
}

/// A constant that is decorated as the size takes precedence over the execution mode.
fn set_workgroup_size(editor: &mut Editor, size: [Option<Id>; 3]) {
    const LOCAL_SIZE: u32 = hitchless_spirv::spirv::ExecutionMode::LocalSize as u32;
    let Some(mode) = editor.find(Op::ExecutionMode, |it| it.len() == 5 && it[1] == LOCAL_SIZE)
    else {
        return;
    };
    let stated = editor.instructions[mode].operands[2..].to_vec();
    let (scalar, vector) = (unsigned_type(editor, 1), unsigned_type(editor, 3));
    let mut composite = vec![vector, editor.new_id()];
    for (constant, stated) in size.into_iter().zip(stated) {
        let mut id = editor.new_id();
        let number = if constant.is_some() { 0 } else { stated };
        declare(editor, Instruction::new(Op::Constant, [scalar, id, number]));
        if let Some(constant) = constant {
            // Adding zero makes an unsigned number of a constant that may be signed.
            let zero = std::mem::replace(&mut id, editor.new_id());
            let sum = [scalar, id, Op::IAdd as u32, constant, zero];
            declare(editor, Instruction::new(Op::SpecConstantOp, sum));
        }
        composite.push(id);
    }
    editor.decorate(
        composite[1],
        Decoration::BuiltIn,
        BuiltIn::WorkgroupSize as u32,
    );
    declare(
        editor,
        Instruction::new(Op::SpecConstantComposite, composite),
    );
}
