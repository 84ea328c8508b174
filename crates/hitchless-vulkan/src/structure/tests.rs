//! Holds every generated structure to the interpreter, and the hand-written rules to the tables.

use ash::vk::{self, Handle};
use bumpalo::Bump;
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::*;
use crate::create_info::{self, Code, Handles, PipelineInfo};
use crate::native::{Registry, render_pass};
use crate::tables::structures::*;
use crate::tables::{Element, Shape};
use crate::*;

fn chainable() -> impl Iterator<Item = &'static Structure> {
    BY_TYPE.iter().copied().filter(|it| !it.owners.is_empty())
}

#[test]
fn each_chainable_structure_is_recorded_a_way_of_calling_or_left_out_with_a_reason() {
    let mut lines = Vec::from_iter(chainable().map(|structure| {
        let treatment = match Treatment::of(structure) {
            Treatment::Recorded => "recorded".to_owned(),
            Treatment::Typed => "recorded, in typed fields".to_owned(),
            Treatment::WayOfCalling => "a way of calling".to_owned(),
            Treatment::LeftOut(reason) => format!("left out, as it {reason}"),
        };
        format!("{}: {treatment}", structure.name)
    }));
    lines.sort();
    let reviewed = Vec::from_iter(include_str!("chainable.txt").lines());
    let new = Vec::from_iter(
        lines
            .iter()
            .filter(|line| !reviewed.contains(&line.as_str())),
    );
    assert!(
        new.is_empty(),
        "check these against the specification, and list them: {new:#?}"
    );
    assert_eq!(lines, reviewed);
}

#[test]
fn the_rules_for_ignored_members_name_members_that_exist() {
    for (structure, rows) in ignored::DYNAMIC {
        for &(member, _, switch) in *rows {
            let place = structure.place_of(member);
            assert!(place.is_some(), "{}::{member}", structure.name);
            if let Some(switch) = switch {
                assert_eq!(switch, rows[0].0);
                assert!(
                    structure.place_of(switch) < place,
                    "{member} is read before its switch"
                );
            }
        }
    }
}

#[test]
fn members_lie_where_ash_has_them() {
    macro_rules! same_as_ash {
        ($($structure:ident: $type:ident, $name:literal => $field:ident;)+) => {$(
            let offset = $structure.placed().find(|(it, _)| it.name == $name).unwrap().1;
            assert_eq!(offset, std::mem::offset_of!(vk::$type<'_>, $field));
            assert_eq!($structure.extent().size, size_of::<vk::$type<'_>>());
        )+};
    }
    same_as_ash! {
        COMPUTE_PIPELINE_CREATE_INFO: ComputePipelineCreateInfo, "layout" => layout;
        GRAPHICS_PIPELINE_CREATE_INFO: GraphicsPipelineCreateInfo, "basePipelineIndex" => base_pipeline_index;
        MEMORY_BARRIER2: MemoryBarrier2, "dstAccessMask" => dst_access_mask;
        PIPELINE_RASTERIZATION_LINE_STATE_CREATE_INFO: PipelineRasterizationLineStateCreateInfoKHR, "lineStipplePattern" => line_stipple_pattern;
        PIPELINE_SAMPLE_LOCATIONS_STATE_CREATE_INFO_EXT: PipelineSampleLocationsStateCreateInfoEXT, "sampleLocationsInfo" => sample_locations_info;
        SAMPLER_CUSTOM_BORDER_COLOR_CREATE_INFO_EXT: SamplerCustomBorderColorCreateInfoEXT, "format" => format;
        SHADER_CREATE_INFO_EXT: ShaderCreateInfoEXT, "pSpecializationInfo" => p_specialization_info;
    }
}

/// Makes values in which nothing is null or switched off, so that every member is carried.
struct Dice(TestRng);

impl Dice {
    fn new(seed: u8) -> Self {
        Self(TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]))
    }

    fn below(&mut self, limit: usize) -> usize {
        self.0.next_u32() as usize % limit
    }

    fn structure(&mut self, structure: &Structure) -> Value {
        let mut members: Vec<Value> = Vec::new();
        for member in structure.members {
            let value = match (member.shape, member.element) {
                (_, Element::Chain | Element::Opaque) => Value::default(),
                (Shape::Selected(selector), Element::Nested(union)) => {
                    let place = self.below(union.members.len());
                    members[selector].number = union.selections[place];
                    let mut all = vec![Value::default(); place];
                    all.push(self.element(union.members[place].element));
                    Value::record(all)
                }
                // An index into the attachments of the test's render pass.
                _ if member.name == "attachment" => Value::default(),
                (Shape::Inline | Shape::Selected(_), element) => self.element(element),
                (Shape::Array(length), element) => Value::record(self.elements(element, length)),
                (Shape::Pointer(_), element) => Value::list(self.elements(element, 1)),
                (Shape::Text(_), _) => {
                    Value::list(b"main\0".map(|it| Value::number(it.into())).into())
                }
                (Shape::Counted { count, divisor, .. }, element) => {
                    // Several arrays may share a count.
                    if members[count].number > 3 * divisor {
                        members[count].number = (1 + self.below(3) as u64) * divisor;
                    }
                    let length = members[count].number.div_ceil(divisor);
                    Value::list(self.elements(element, length as usize))
                }
            };
            members.push(value);
        }
        Value::record(members)
    }

    fn elements(&mut self, element: Element, count: usize) -> Vec<Value> {
        (0..count).map(|_| self.element(element)).collect()
    }

    fn element(&mut self, element: Element) -> Value {
        Value::number(match element {
            Element::Nested(structure) => return self.structure(structure),
            Element::Boolean => 1,
            Element::Float => (1.5 + self.below(1000) as f32).to_bits().into(),
            Element::Choice(values) if std::ptr::eq(values, &tables::values::IMAGE_LAYOUT) => 1,
            Element::Choice(values) | Element::Flags(values) => match values.values.len() {
                0 | 1 => values.values.first().map_or(0, |it| it.number),
                count => values.values[1 + self.below(count - 1)].number,
            },
            _ => (self.0.next_u64() | 1 << 63) >> (64 - 8 * element.extent().size),
        })
    }
}

const VERBATIM: Reader<'_> = Reader {
    usage: None,
    conversions: None,
    is_verbatim: true,
};

#[test]
fn every_structure_comes_back_from_memory_as_it_went_in() {
    for seed in 0..8 {
        for &structure in BY_TYPE {
            let (arena, value) = (Bump::new(), Dice::new(seed).structure(structure));
            let native = Writer::new(&arena).structure(structure, &value).unwrap();
            // SAFETY: the writer made it.
            let read = unsafe { VERBATIM.structure(structure, native) };
            assert_eq!(read.unwrap(), value, "{}", structure.name);
        }
    }
}

fn shader(bytes: &[u8]) -> Shader {
    Shader::new(bytes).unwrap()
}

/// A state that has `link` wherever it belongs.
fn state_with(link: &Value) -> PipelineState {
    let structure = link.structure().unwrap();
    let only_if = |owner: &Structure| {
        Extensions(Vec::from_iter(
            structure.extends(owner).then(|| link.clone()),
        ))
    };
    let sampler = Sampler::new(vk::Filter::LINEAR, vk::SamplerAddressMode::CLAMP_TO_BORDER);
    let mut binding = Binding::new(0, vk::DescriptorType::SAMPLER, vk::ShaderStageFlags::ALL)
        .immutable_samplers([sampler]);
    binding.sampler_extensions = vec![only_if(&SAMPLER_CREATE_INFO)];
    let mut set = SetLayout::new([binding]);
    set.extensions = only_if(&DESCRIPTOR_SET_LAYOUT_CREATE_INFO);
    let layout = Layout::new([set], []).unwrap();
    if structure.extends(&RAY_TRACING_PIPELINE_CREATE_INFO_KHR)
        && !structure.extends(&GRAPHICS_PIPELINE_CREATE_INFO)
    {
        let library = PipelineState::ray_tracing(&layout).library(LibraryInterface::default());
        let library = library.with(|state| state.extensions.0.push(link.clone()));
        return library.build().unwrap().state().clone();
    }
    let formats = (vk::Format::R8_UNORM, vk::Format::D16_UNORM);
    let mut pass = RenderPassState::clone(
        &RenderPass::single(&[formats.0], Some(formats.1), vk::SampleCountFlags::TYPE_1).unwrap(),
    );
    pass.dependencies.push(Dependency {
        dst_subpass: Some(0),
        ..Dependency::default()
    });
    pass.extensions = only_if(&RENDER_PASS_CREATE_INFO2);
    pass.subpasses[0].extensions = only_if(&SUBPASS_DESCRIPTION2);
    pass.dependency_extensions = vec![only_if(&SUBPASS_DEPENDENCY2)];
    let mut builder = PipelineState::graphics(&layout)
        .vertex(&shader(include_bytes!(
            "../../examples/offscreen/triangle.vert.spv"
        )))
        .color_target(formats.0)
        .depth_target(formats.1)
        .with(|state| {
            state.stages[0].extensions = only_if(&PIPELINE_SHADER_STAGE_CREATE_INFO);
            let mut owners = state::subsets::OWNERS.iter().map(|owner| only_if(owner));
            state.extensions = owners.find(|it| !it.is_empty()).unwrap_or_default();
        });
    if [
        &RENDER_PASS_CREATE_INFO2,
        &SUBPASS_DESCRIPTION2,
        &SUBPASS_DEPENDENCY2,
    ]
    .iter()
    .any(|it| structure.extends(it))
    {
        builder = builder.subpass(&RenderPass::new(pass).unwrap(), 0);
    }
    builder.build().unwrap().state().clone()
}

/// Writes the create-infos of `state`, and describes them. Also gives all that those hold.
fn through_native(state: &PipelineState) -> (Description, Vec<Value>) {
    let (arena, registry, mut natives) = (Bump::new(), Registry::default(), Vec::new());
    let writer = Writer::new(&arena);
    let mut note = |structure: &Structure, info: *const u8| {
        // SAFETY: each is of this type, and is from `create_info`.
        natives.push(unsafe { VERBATIM.structure(structure, info) }.unwrap());
    };
    let (sets, modules) = (
        [vk::DescriptorSetLayout::from_raw(1)],
        [vk::ShaderModule::from_raw(1)],
    );
    let handles = Handles {
        code: Code::Modules(&modules),
        layout: Handle::from_raw(1),
        render_pass: Handle::from_raw(1),
        libraries: &[],
    };
    // SAFETY: all are from `create_info`.
    let description = unsafe {
        let set = create_info::set_layout(writer, &state.layout.sets()[0], |sampler| {
            let info = create_info::sampler(writer, sampler)?;
            note(&SAMPLER_CREATE_INFO, (&raw const info).cast());
            registry
                .samplers
                .insert(vk::Sampler::from_raw(1), registry.sampler(&info));
            Ok::<_, Error>(Handle::from_raw(1))
        });
        let set = set.unwrap();
        note(&DESCRIPTOR_SET_LAYOUT_CREATE_INFO, (&raw const set).cast());
        registry
            .set_layouts
            .insert(sets[0], registry.set_layout(&set));
        let layout = create_info::pipeline_layout(&state.layout, &sets);
        registry
            .layouts
            .insert(handles.layout, registry.pipeline_layout(&layout));
        if let Targets::Subpass(pass, _) = &state.targets {
            let info = create_info::render_pass2(writer, pass).unwrap();
            note(&RENDER_PASS_CREATE_INFO2, (&raw const info).cast());
            registry
                .render_passes
                .insert(handles.render_pass, render_pass::second_form(&info));
        }
        for stage in &state.stages {
            registry
                .shaders
                .insert(modules[0], Ok(stage.shader.clone()));
        }
        match create_info::pipeline(writer, state, handles, None).unwrap() {
            PipelineInfo::Graphics(info) => {
                note(&GRAPHICS_PIPELINE_CREATE_INFO, (&raw const info).cast());
                registry.graphics(&info)
            }
            PipelineInfo::RayTracing(info) => {
                note(
                    &RAY_TRACING_PIPELINE_CREATE_INFO_KHR,
                    (&raw const info).cast(),
                );
                registry.ray_tracing(&info)
            }
            PipelineInfo::Compute(_) => unreachable!(),
        }
    };
    (description.unwrap(), natives)
}

fn holds(value: &Value, link: &Value) -> bool {
    value == link || value.items.iter().any(|item| holds(item, link))
}

/// One that extends a structure inside another is put there.
fn outermost(dice: &mut Dice, structure: &'static Structure) -> (Value, Value) {
    let link = dice.structure(structure).tagged(structure);
    let host = if structure.extends(&SAMPLER_YCBCR_CONVERSION_CREATE_INFO) {
        &SAMPLER_YCBCR_CONVERSION_CREATE_INFO
    } else if structure.extends(&DESCRIPTOR_SET_AND_BINDING_MAPPING_EXT) {
        &SHADER_DESCRIPTOR_SET_AND_BINDING_MAPPING_INFO_EXT
    } else {
        return (link.clone(), link);
    };
    let mut outer = dice.structure(host).tagged(host);
    let owner = match host.place_of("pMappings") {
        Some(place) => &mut outer.items[place].items[0],
        None => &mut outer,
    };
    owner.items[0].items.push(link.clone());
    (outer, link)
}

#[test]
fn every_recorded_structure_goes_from_native_to_a_description_to_bytes_and_back() {
    let recorded = chainable().filter(|it| Treatment::of(it) == Treatment::Recorded);
    for structure in recorded.chain([&SAMPLER_YCBCR_CONVERSION_CREATE_INFO]) {
        for seed in 0..8 {
            let (outer, link) = outermost(&mut Dice::new(seed), structure);
            let state = state_with(&outer);
            let bytes = Description::new(state.clone()).unwrap();
            let decoded = Description::from_bytes(&bytes.to_bytes(), &bytes.parts()).unwrap();
            assert_eq!(decoded, bytes);
            let listed = |it: &hitchless::encoding::Field| it.path.contains(structure.name);
            assert!(decoded.fields().iter().any(listed), "{}", structure.name);
            if outer.structure().unwrap().has_own_chain() && outer != link {
                // It reaches memory only as a conversion of its own, which the test above covers.
                continue;
            }
            let (described, natives) = through_native(&state);
            assert_eq!(described, decoded, "{}", structure.name);
            assert!(
                natives.iter().any(|it| holds(it, &link)),
                "{}",
                structure.name
            );
            assert_eq!(through_native(decoded.state()).1, natives);
            #[cfg(feature = "foz")]
            through_foz(&decoded);
        }
    }
}

#[cfg(feature = "foz")]
fn through_foz(description: &Description) {
    let mut exporter = foz::Exporter::new(Vec::new(), None).unwrap();
    match exporter.add(description) {
        Ok(()) => {
            let imported = foz::import(&exporter.into_inner()).unwrap();
            assert_eq!(imported.skipped, []);
            assert_eq!(&imported.pipelines[0].1, description);
        }
        Err(error) => assert!(error.to_string().contains("has no place for Vk"), "{error}"),
    }
}

#[test]
fn what_a_dynamic_state_replaces_is_neither_read_nor_in_the_key() {
    for (structure, rows) in ignored::DYNAMIC {
        let mut dice = Dice::new(1);
        let link = dice.structure(structure).tagged(structure);
        for &(member, dynamic, _) in *rows {
            let place = structure.place_of(member).unwrap();
            let mut state = state_with(&link);
            let with_member = Description::new(state.clone()).unwrap();
            state.dynamic_states.extend(dynamic);
            let replaced = Description::new(state.clone()).unwrap();
            let kept = replaced.state().extensions.get(structure);
            assert!(
                !with_member
                    .state()
                    .extensions
                    .get(structure)
                    .unwrap()
                    .at(place)
                    .is_zero()
            );
            assert!(kept.is_none_or(|it| it.at(place).is_zero()), "{member}");

            let arena = Bump::new();
            let native = Writer::new(&arena).structure(structure, &link).unwrap();
            let (declared, offset) = structure.placed().nth(place).unwrap();
            let reader = Reader {
                usage: Some(state.usage()),
                ..Reader::default()
            };
            let owner = state::subsets::OWNERS
                .iter()
                .find(|it| structure.extends(it))
                .unwrap();
            // SAFETY: only a pointer that the dynamic state replaces dangles.
            unsafe {
                if matches!(declared.shape, Shape::Pointer(_) | Shape::Counted { .. }) {
                    native
                        .add(offset)
                        .cast::<*const u64>()
                        .write(std::ptr::dangling());
                }
                state.extensions.0 = reader.chain(owner, native.cast()).unwrap();
            }
            assert_eq!(Description::new(state).unwrap(), replaced, "{member}");
        }
    }
}

#[test]
fn a_stored_structure_that_does_not_fit_its_table_is_refused() {
    let structure = &PIPELINE_VERTEX_INPUT_DIVISOR_STATE_CREATE_INFO;
    let valid = Dice::new(0).structure(structure).tagged(structure);
    let check = |change: fn(&mut Value)| {
        let mut links = [valid.clone()];
        change(&mut links[0]);
        check_chain(&mut links, state::subsets::OWNERS)
            .unwrap_err()
            .to_string()
    };
    assert!(check(|it| it.items[1].number += 1).contains("does not fit its type or its count"));
    assert!(check(|it| it.items[2].items.clear()).contains("it is null"));
    assert!(check(|it| it.items[2].items[0].items[0].number = 1 << 32).contains("binding"));
    assert!(check(|it| it.items.push(Value::number(1))).contains("has only 3 members"));
    assert!(check(|it| it.number = 7).contains("a newer release"));
    assert!(check(|it| it.number = 1_000_044_002).contains("cannot be among the extensions"));
    assert!(check(|it| it.number = 1_000_287_000).contains("does not extend"));
}
