//! Checks the structure of a SPIR-V module, and reads what it declares at its start.

use ash::vk;
use hitchless::InvalidDescription;
use hitchless::ensure;

pub(super) const MAGIC: u32 = 0x0723_0203;
const HEADER_WORDS: usize = 5;
/// SPIR-V's universal limit. Drivers allocate a table of this many entries.
const LARGEST_ID_BOUND: u32 = 0x40_0000;

const OP_EXTENSION: u16 = 10;
const OP_MEMORY_MODEL: u16 = 14;
const OP_ENTRY_POINT: u16 = 15;
const OP_CAPABILITY: u16 = 17;
pub(crate) const OP_FUNCTION: u16 = 54;
const OP_FUNCTION_END: u16 = 56;

/// A little-endian word, which may be unaligned.
pub(crate) type Word = [u8; 4];

/// What a module needs from the device and offers to a pipeline.
#[derive(Debug, Default)]
pub(crate) struct Summary {
    pub minor_version: u8,
    pub capabilities: Vec<u32>,
    pub extensions: Vec<String>,
    pub entry_points: Vec<EntryPoint>,
}

#[derive(Debug)]
pub(crate) struct EntryPoint {
    pub stage: vk::ShaderStageFlags,
    pub function: u32,
    pub name: String,
}

/// The opcode and operands of each instruction. It stops at one that does not fit.
pub(crate) struct Instructions<'a>(&'a [Word]);

impl<'a> Instructions<'a> {
    pub fn of(module: &'a [u8]) -> Self {
        Self(module.as_chunks().0.get(HEADER_WORDS..).unwrap_or(&[]))
    }
}

impl<'a> Iterator for Instructions<'a> {
    type Item = (u16, &'a [Word]);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let first = u32::from_le_bytes(*self.0.first()?);
        let (instruction, rest) = self.0.split_at_checked((first >> 16) as usize)?;
        let operands = instruction.get(1..)?;
        self.0 = rest;
        Some((first as u16, operands))
    }
}

impl Summary {
    pub fn read(module: &[u8]) -> Result<Self, InvalidDescription> {
        let mut summary = Self {
            minor_version: read_header(module)?,
            ..Self::default()
        };
        let mut instructions = Instructions::of(module);
        let mut functions = Vec::new();
        let (mut has_memory_model, mut in_function) = (false, false);
        for instruction in &mut instructions {
            match instruction {
                (OP_CAPABILITY, [capability]) => {
                    summary.capabilities.push(u32::from_le_bytes(*capability));
                }
                (OP_EXTENSION, name) => summary.extensions.push(string(name)?),
                (OP_MEMORY_MODEL, [_, _]) => has_memory_model = true,
                (OP_ENTRY_POINT, [model, function, name @ ..]) => {
                    summary.entry_points.push(EntryPoint {
                        stage: stage_of(u32::from_le_bytes(*model)),
                        function: u32::from_le_bytes(*function),
                        name: string(name)?,
                    });
                }
                (OP_FUNCTION, [_, id, _, _]) => {
                    ensure!(!in_function, "the SPIR-V has a function with no end");
                    in_function = true;
                    functions.push(u32::from_le_bytes(*id));
                }
                (OP_FUNCTION_END, _) => in_function = false,
                _ => {}
            }
        }
        ensure!(
            instructions.0.is_empty(),
            "the SPIR-V is damaged or cut short at byte {}",
            module.len() - 4 * instructions.0.len()
        );
        ensure!(!in_function, "the SPIR-V is cut short inside a function");
        ensure!(has_memory_model, "the SPIR-V has no memory model");
        functions.sort_unstable();
        for entry in &summary.entry_points {
            ensure!(
                functions.binary_search(&entry.function).is_ok(),
                "the SPIR-V is cut short: entry point {:?} has no code",
                entry.name
            );
        }
        Ok(summary)
    }
}

fn read_header(module: &[u8]) -> Result<u8, InvalidDescription> {
    ensure!(
        module.starts_with(&MAGIC.to_le_bytes()),
        "the shader is not SPIR-V: it does not start with {MAGIC:#010x}"
    );
    let (words, rest) = module.as_chunks::<4>();
    ensure!(
        rest.is_empty() && words.len() > HEADER_WORDS,
        "the SPIR-V is cut short, at {} bytes",
        module.len()
    );
    let [_, minor, major, _] = words[1];
    ensure!(major == 1, "SPIR-V version {major}.{minor} is unknown");
    let bound = u32::from_le_bytes(words[3]);
    ensure!(
        (1..=LARGEST_ID_BOUND).contains(&bound),
        "the SPIR-V is damaged: its id bound is {bound}"
    );
    Ok(minor)
}

fn string(words: &[Word]) -> Result<String, InvalidDescription> {
    std::ffi::CStr::from_bytes_until_nul(words.as_flattened())
        .ok()
        .and_then(|text| text.to_str().ok())
        .map(str::to_owned)
        .ok_or_else(|| InvalidDescription::new("the SPIR-V is damaged: a name is not text"))
}

/// Empty for execution models that no graphics or compute pipeline has.
fn stage_of(execution_model: u32) -> vk::ShaderStageFlags {
    use vk::ShaderStageFlags as Stage;
    match execution_model {
        0 => Stage::VERTEX,
        1 => Stage::TESSELLATION_CONTROL,
        2 => Stage::TESSELLATION_EVALUATION,
        3 => Stage::GEOMETRY,
        4 => Stage::FRAGMENT,
        5 => Stage::COMPUTE,
        5364 => Stage::TASK_EXT,
        5365 => Stage::MESH_EXT,
        _ => Stage::empty(),
    }
}
