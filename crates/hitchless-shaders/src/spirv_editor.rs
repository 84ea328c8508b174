//! Small changes to a SPIR-V module. What is not changed keeps its bytes.

use hitchless_spirv::Id;
use hitchless_spirv::spirv::{Decoration, Op};

const HEADER_WORDS: usize = 5;
const ID_BOUND: usize = 3;

pub(crate) struct Editor {
    header: Vec<u32>,
    pub instructions: Vec<Instruction>,
}

pub(crate) struct Instruction {
    opcode: u16,
    pub operands: Vec<u32>,
}

impl Instruction {
    pub fn new(op: Op, operands: impl Into<Vec<u32>>) -> Self {
        let (opcode, operands) = (op as u16, operands.into());
        Self { opcode, operands }
    }

    pub fn op(&self) -> Option<Op> {
        Op::from_u32(self.opcode.into())
    }

    /// The string that makes up the operands from `start` on.
    pub fn string(&self, start: usize) -> String {
        let words = self.operands.iter().skip(start);
        let bytes = words.flat_map(|word| word.to_le_bytes());
        String::from_utf8_lossy(&Vec::from_iter(bytes.take_while(|byte| *byte != 0))).into()
    }

    pub fn set_string(&mut self, start: usize, text: &str) {
        let bytes = [text.as_bytes(), &[0; 4]].concat();
        let words = bytes.as_chunks().0.iter().map(|it| u32::from_le_bytes(*it));
        self.operands.splice(start.., words);
    }
}

impl Editor {
    /// `code` is a module that has been reflected, or that a compiler has just written.
    pub fn new(code: &[u8]) -> Self {
        let mut words = code.as_chunks().0.iter().map(|it| u32::from_le_bytes(*it));
        let mut header = Vec::from_iter(words.by_ref().take(HEADER_WORDS));
        header.resize(HEADER_WORDS, 0);
        let instructions = std::iter::from_fn(|| {
            let first = words.next()?;
            let operands = (first >> u16::BITS).checked_sub(1)?;
            Some(Instruction {
                opcode: first as u16,
                operands: words.by_ref().take(operands as usize).collect(),
            })
        });
        let instructions = instructions.collect();
        Self {
            header,
            instructions,
        }
    }

    pub fn new_id(&mut self) -> Id {
        self.header[ID_BOUND] += 1;
        self.header[ID_BOUND] - 1
    }

    /// The position of the first such instruction whose operands pass `test`.
    pub fn find(&self, op: Op, test: impl Fn(&[u32]) -> bool) -> Option<usize> {
        let mut instructions = self.instructions.iter();
        instructions.position(|it| it.op() == Some(op) && test(&it.operands))
    }

    /// Sets a decoration that takes one number, or adds it.
    pub fn decorate(&mut self, id: Id, decoration: Decoration, value: u32) {
        let new = Instruction::new(Op::Decorate, [id, decoration as u32, value]);
        if let Some(old) = self.find(Op::Decorate, |it| it.starts_with(&new.operands[..2])) {
            self.instructions[old] = new;
            return;
        }
        let mut instructions = self.instructions.iter();
        let first_type = instructions.position(|it| it.op().is_some_and(Op::is_type));
        self.instructions.insert(first_type.unwrap_or(0), new);
    }

    pub fn into_bytes(self) -> Vec<u8> {
        let body = self.instructions.into_iter().flat_map(|it| {
            let length = it.operands.len() as u32 + 1;
            std::iter::once(length << u16::BITS | u32::from(it.opcode)).chain(it.operands)
        });
        let words = self.header.into_iter().chain(body);
        words.flat_map(u32::to_le_bytes).collect()
    }
}
