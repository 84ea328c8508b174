//! Makes recordings of Direct3D 12 and Vulkan descriptions on any OS.

use std::marker::PhantomData;
use std::path::PathBuf;
use std::time::Duration;

use hitchless::backend::{Backend, BackendError, Created, Creation, Driver, State};
use hitchless::{Cache, CacheBuilder, Description, Part};
use hitchless_d3d12::{Format, InputElement, PipelineState};
use hitchless_simulated::Dice;
use hitchless_vulkan::ash::vk;
use hitchless_vulkan::{GraphicsBuilder, Layout, Shader};

/// Accepts every description. The commands under test read files and never meet a driver.
pub struct Accepting<S>(String, PhantomData<fn(S)>);

impl<S: State> Backend for Accepting<S> {
    type State = S;
    type Pipeline = ();

    fn driver(&self) -> Driver {
        Driver::new(&self.0, self.0.as_bytes())
    }

    fn supports_blobs(&self) -> bool {
        true
    }

    fn create(&self, creation: Creation<'_, S>) -> Result<Created<()>, BackendError> {
        let blob = creation.description.key().to_bytes().repeat(64);
        Ok(match creation.blob {
            Some(_) => Created::loaded(()),
            None => Created::compiled((), Some(blob)),
        })
    }
}

/// A game in which any wait is a hitch.
pub fn on_driver<S: State>(name: &str, directory: PathBuf) -> CacheBuilder<Accepting<S>> {
    Cache::builder(Accepting(name.to_owned(), PhantomData))
        .directory(directory)
        .workers(1)
        .hitch_threshold(Duration::from_nanos(1))
}

pub fn game<S: State>(directory: PathBuf) -> CacheBuilder<Accepting<S>> {
    on_driver("Test GPU", directory)
}

/// One run that needs one pipeline in each frame. A label of `a#b` is `a` with the tag `b`.
pub fn play<S: State>(
    game: CacheBuilder<Accepting<S>>,
    pipelines: impl IntoIterator<Item = (impl AsRef<str>, Description<S>)>,
) {
    let cache = game.mode(hitchless::Mode::Paused).open().unwrap();
    let mut finished = 0;
    for (name, description) in pipelines {
        let frame = cache.begin_frame(finished);
        let mut words = name.as_ref().split('#');
        let request = cache.request(description).label(words.next().unwrap());
        let id = words
            .fold(request, |request, tag| request.tag(tag))
            .submit();
        frame.wait(id.unwrap()).unwrap();
        finished = frame.number();
    }
    cache.begin_frame(finished);
}

/// One run that uses these materials, each labelled `m` and its number.
pub fn record(directory: PathBuf, materials: impl IntoIterator<Item = u32>) {
    let pipelines = materials
        .into_iter()
        .map(|n| (format!("m{n}"), material(n)));
    play(game(directory), pipelines);
}

/// Noise, so that it is stored as it is and has a known size.
pub fn pixel_shader(number: u32) -> Part {
    let mut dice = Dice(number.into());
    Part::shader(Vec::from_iter((0..2000).map(|_| dice.below(256) as u8)))
}

/// Materials share a vertex shader, and each has a pixel shader of its own.
pub fn material_state(number: u32) -> PipelineState {
    PipelineState::graphics(&Part::shader(*b"vertex shader"))
        .pixel(&pixel_shader(number))
        .input(InputElement::new("POSITION", 0, Format::R32G32B32_FLOAT))
        .color_target(Format::R8G8B8A8_UNORM)
        .depth_target(Format::D32_FLOAT)
}

pub fn material(number: u32) -> hitchless_d3d12::Description {
    material_state(number).build().unwrap()
}

/// The Vulkan counterpart of [`material_state`]. A driver can compile it.
pub fn vulkan_material(number: u32) -> GraphicsBuilder {
    hitchless_vulkan::PipelineState::graphics(&Layout::new([], []).unwrap())
        .vertex(&empty_shader(vk::ShaderStageFlags::VERTEX, 0))
        .fragment(&empty_shader(vk::ShaderStageFlags::FRAGMENT, number))
        .color_target(vk::Format::R8G8B8A8_UNORM)
        .depth_target(vk::Format::D32_SFLOAT)
}

/// `void main() {}`, told apart from others by its source version.
pub fn empty_shader(stage: vk::ShaderStageFlags, number: u32) -> Shader {
    let is_fragment = stage == vk::ShaderStageFlags::FRAGMENT;
    let mut words = vec![0x0723_0203, 0x0001_0000, 0, 5, 0];
    let mut add = |opcode: u32, operands: &[u32]| {
        words.push((operands.len() as u32 + 1) << 16 | opcode);
        words.extend(operands);
    };
    let (main, void, signature, block) = (1, 2, 3, 4);
    let model = if is_fragment { 4 } else { 0 };
    add(17, &[1]); // OpCapability Shader
    add(14, &[0, 1]); // OpMemoryModel Logical GLSL450
    add(15, &[model, main, u32::from_le_bytes(*b"main"), 0]); // OpEntryPoint
    if is_fragment {
        add(16, &[main, 7]); // OpExecutionMode OriginUpperLeft
    }
    add(3, &[0, number]); // OpSource
    add(19, &[void]); // OpTypeVoid
    add(33, &[signature, void]); // OpTypeFunction
    add(54, &[void, main, 0, signature]); // OpFunction
    add(248, &[block]); // OpLabel
    add(253, &[]); // OpReturn
    add(56, &[]); // OpFunctionEnd
    Shader::from_words(&words).unwrap()
}
