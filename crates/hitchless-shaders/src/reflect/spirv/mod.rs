//! The interface of one entry point of a SPIR-V module.

mod constants;
mod types;
mod varyings;

use hitchless_spirv::spirv::{
    BuiltIn, Capability, Decoration, Dim, ExecutionMode, ExecutionModel, Op, StorageClass,
};
use hitchless_spirv::{Declarations, EntryPoint, Id, Summary, Variable};

use super::{
    Constant, InputAttachment, Interface, Resource, ResourceKind, Specialized, choose_entry,
};
use crate::Stage;
use crate::manifest::keywords::Topology;
use types::Types;

/// In the header of a module, with the tool's version in the lower half.
const DXC_GENERATOR: [u8; 2] = 14_u16.to_le_bytes();

/// Enough to tell two buffers apart.
const MEMBERS: usize = 64;

/// With the values of `VkDescriptorType`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Descriptor {
    Sampler = 0,
    CombinedImageSampler = 1,
    SampledImage = 2,
    StorageImage = 3,
    UniformTexelBuffer = 4,
    StorageTexelBuffer = 5,
    UniformBuffer = 6,
    StorageBuffer = 7,
    InputAttachment = 10,
    AccelerationStructure = 1_000_150_000,
}

pub(crate) fn reflect(
    code: &[u8],
    stage: Stage,
    entry: Option<&str>,
    specialized: &[Specialized],
) -> Result<Interface, String> {
    let summary = Summary::read(code).map_err(|error| error.to_string())?;
    let entries = summary.entry_points.iter();
    let entries: Vec<_> = entries
        .filter(|entry| stage_of(entry) == Some(stage))
        .collect();
    if let ([], [only]) = (entries.as_slice(), summary.entry_points.as_slice())
        && let Some(other) = stage_of(only)
    {
        return Err(format!("this is a {other} shader, not a {stage} shader"));
    }
    let names: Vec<&str> = entries.iter().map(|entry| entry.name.as_str()).collect();
    let entry = entries[choose_entry(&names, stage, entry)?];

    let module = Declarations::read(code);
    let mut reader = Reader {
        module: &module,
        types: Types::new(&module, specialized),
        stage,
        interface: Interface::default(),
    };
    reader.interface.entry.clone_from(&entry.name);
    reader.interface.is_from_dxc = code[10..12] == DXC_GENERATOR;
    let attachments = Capability::InputAttachment as u32;
    reader.interface.needs_render_pass = summary.capabilities.contains(&attachments);
    let constants = module.specialization_constants().iter();
    reader.interface.constants = constants.filter_map(|id| reader.constant(*id)).collect();
    for mode in module.modes() {
        if mode.function == entry.function {
            reader.mode(mode.mode, &mode.operands);
        }
    }
    let mut used = module.used_by(entry.function);
    // An input that is listed and never read still needs its attribute.
    used.extend(&entry.interface);
    for variable in module.variables() {
        let used = used.contains(&variable.id);
        // In a module with several entry points, the rest belongs to the others.
        if !used && summary.entry_points.len() != 1 {
            continue;
        }
        let reflected = reader.variable(variable, used);
        if used && reflected.is_none() {
            let name = module.name(variable.id);
            return Err(format!(
                "cannot work out the type, size or binding of the SPIR-V's variable %{} `{name}`; if \
                 spirv-val accepts the shader, describe this pipeline in code",
                variable.id
            ));
        }
    }
    Ok(reader.interface)
}

fn stage_of(entry: &EntryPoint) -> Option<Stage> {
    Some(match entry.model? {
        ExecutionModel::Vertex => Stage::Vertex,
        ExecutionModel::TessellationControl => Stage::Hull,
        ExecutionModel::TessellationEvaluation => Stage::Domain,
        ExecutionModel::Geometry => Stage::Geometry,
        ExecutionModel::TaskEXT | ExecutionModel::TaskNV => Stage::Amplification,
        ExecutionModel::MeshEXT | ExecutionModel::MeshNV => Stage::Mesh,
        ExecutionModel::Fragment => Stage::Pixel,
        ExecutionModel::GLCompute => Stage::Compute,
        _ => return None,
    })
}

struct Reader<'a> {
    module: &'a Declarations<'a>,
    types: Types<'a>,
    stage: Stage,
    interface: Interface,
}

impl Reader<'_> {
    fn mode(&mut self, mode: ExecutionMode, operands: &[u32]) {
        let interface = &mut self.interface;
        match (self.stage, mode) {
            (Stage::Geometry, ExecutionMode::InputPoints) => {
                interface.topology = Some(Topology::PointList)
            }
            (Stage::Geometry, ExecutionMode::InputLines) => {
                interface.topology = Some(Topology::LineList)
            }
            (Stage::Geometry, ExecutionMode::InputLinesAdjacency) => {
                interface.topology = Some(Topology::LineListAdjacency);
            }
            (Stage::Geometry, ExecutionMode::InputTrianglesAdjacency) => {
                interface.topology = Some(Topology::TriangleListAdjacency);
            }
            (Stage::Hull | Stage::Domain, ExecutionMode::OutputVertices) => {
                interface.control_points = operands.first().copied();
            }
            (_, ExecutionMode::DepthReplacing) => interface.writes_depth = true,
            _ => {}
        }
    }

    fn constant(&self, id: Id) -> Option<Constant> {
        Some(Constant {
            id: Some(self.module.decoration(id, Decoration::SpecId)?),
            name: self.module.name(id),
            ty: self.types.number_type(self.module.constant_type(id)?)?,
        })
    }

    fn variable(&mut self, variable: &Variable, used: bool) -> Option<()> {
        use StorageClass::{Input, Output, PushConstant, StorageBuffer, Uniform, UniformConstant};
        let id = variable.id;
        let built_in = self.module.decoration(id, Decoration::BuiltIn);
        self.interface.uses_view_index |= used && built_in == Some(BuiltIn::ViewIndex as u32);
        let Some(class) = variable.class else {
            return Some(());
        };
        let ty = self.types.pointee(variable.pointer);
        match class {
            Input if used => self.input(id, ty?)?,
            Output if used => self.output(id, ty?)?,
            PushConstant => {
                let size = self.types.block_size(ty?)?.checked_next_multiple_of(4)?;
                self.interface.push_constant_bytes = size.max(self.interface.push_constant_bytes);
                self.interface.uses_push_constants |= used;
            }
            Uniform | UniformConstant | StorageBuffer => self.resource(id, ty?, class, used)?,
            _ => {}
        }
        Some(())
    }

    fn resource(&mut self, id: Id, ty: Id, class: StorageClass, used: bool) -> Option<()> {
        let module = self.module;
        let (element, count) = self.types.elements(ty)?;
        let kind = match module.definition(element)? {
            (Op::TypeStruct, _) => {
                let old_style = module
                    .decoration(element, Decoration::BufferBlock)
                    .is_some();
                match old_style || class == StorageClass::StorageBuffer {
                    true => Descriptor::StorageBuffer,
                    false => Descriptor::UniformBuffer,
                }
            }
            (Op::TypeSampler, _) => Descriptor::Sampler,
            (Op::TypeSampledImage, [image]) => match self.image(*image)? {
                Descriptor::SampledImage => Descriptor::CombinedImageSampler,
                other => other,
            },
            (Op::TypeAccelerationStructureKHR, _) => Descriptor::AccelerationStructure,
            _ => self.image(element)?,
        };
        if let (Descriptor::InputAttachment, (_, &[scalar, _, _, _, samples, ..])) =
            (kind, module.definition(element)?)
        {
            let first = module.decoration(id, Decoration::InputAttachmentIndex)?;
            let scalar = self.types.scalar(scalar)?;
            let end = first
                .checked_add(count.unwrap_or(1))
                .filter(|end| *end <= 64)?;
            self.interface
                .input_attachments
                .extend((first..end).map(|index| InputAttachment {
                    index,
                    scalar,
                    multisampled: samples != 0,
                }));
        }
        let name = Some(module.name(id)).filter(|name| !name.is_empty());
        self.interface.resources.push(Resource {
            name: name.unwrap_or_else(|| module.name(element)),
            kind: ResourceKind::Vulkan(kind),
            set: module
                .decoration(id, Decoration::DescriptorSet)
                .unwrap_or(0),
            binding: module.decoration(id, Decoration::Binding)?,
            count,
            used,
            variable: id,
            members: self.members(element),
            type_name: module.name(element),
        });
        Some(())
    }

    fn members(&self, ty: Id) -> Vec<String> {
        let Some((Op::TypeStruct, members)) = self.module.definition(ty) else {
            return vec![self.types.shape(ty, 0)];
        };
        let describe = |(index, member): (u32, &Id)| {
            format!(
                "{} {}",
                self.types.shape(*member, 0),
                self.module.member_name(ty, index)
            )
        };
        (0..)
            .zip(members.iter().take(MEMBERS))
            .map(describe)
            .collect()
    }

    fn image(&self, id: Id) -> Option<Descriptor> {
        const STORAGE: u32 = 2;
        let (Op::TypeImage, &[_, dimension, _, _, _, sampled, ..]) = self.module.definition(id)?
        else {
            return None;
        };
        Some(match (Dim::from_u32(dimension)?, sampled) {
            (Dim::DimSubpassData, _) => Descriptor::InputAttachment,
            (Dim::DimBuffer, STORAGE) => Descriptor::StorageTexelBuffer,
            (Dim::DimBuffer, _) => Descriptor::UniformTexelBuffer,
            (_, STORAGE) => Descriptor::StorageImage,
            _ => Descriptor::SampledImage,
        })
    }
}
