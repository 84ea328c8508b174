//! A Dolphin FIFO log with no game data: a grid of triangles, each with a material of its own.
//!
//! A log holds the commands that a GameCube sent to its GPU. Dolphin makes a shader and a pipeline
//! for each new material in the frame that first draws with it, as it does in a game.

/// The frames of the first material and of the last, in which Dolphin settles.
const QUIET_FRAMES: usize = 13;
const FRAMES_PER_MATERIAL: usize = 3;

const WIDTH: u32 = 640;
const HEIGHT: u32 = 480;
/// The GPU's screen coordinates start here.
const ORIGIN: u32 = 342;
const FARTHEST: u32 = 0xff_ffff;

// In a combiner stage's colour register.
const SUBTRACTS: u32 = 1 << 18;
const HALVES: u32 = 3 << 20;

/// Registers of the command processor, which reads vertices.
mod cp {
    pub const VERTEX_LOW: u8 = 0x50;
    pub const VERTEX_HIGH: u8 = 0x60;
    pub const VERTEX_FORMAT: u8 = 0x70;
}

/// Addresses in the transform unit.
mod xf {
    pub const POSITION_MATRIX: u16 = 0;
    pub const VERTEX_COLORS: u16 = 0x1008;
    pub const COLOR_CHANNELS: u16 = 0x1009;
    pub const COLOR_SOURCE: u16 = 0x100e;
    pub const ALPHA_SOURCE: u16 = 0x1010;
    pub const VIEWPORT: u16 = 0x101a;
    pub const PROJECTION: u16 = 0x1020;
    pub const IS_ORTHOGRAPHIC: u16 = 0x1026;
}

/// Registers of the pixel pipeline.
mod bp {
    pub const MODE: u8 = 0x00;
    pub const SCISSOR_FIRST: u8 = 0x20;
    pub const SCISSOR_LAST: u8 = 0x21;
    pub const DEPTH: u8 = 0x40;
    pub const BLEND: u8 = 0x41;
    pub const COPY_FIRST: u8 = 0x49;
    pub const COPY_SIZE: u8 = 0x4a;
    pub const COPY_ADDRESS: u8 = 0x4b;
    pub const COPY_STRIDE: u8 = 0x4d;
    pub const COPY_SCALE: u8 = 0x4e;
    pub const COPY: u8 = 0x52;
    pub const FILTER_LOW: u8 = 0x53;
    pub const FILTER_HIGH: u8 = 0x54;
    pub const SCISSOR_OFFSET: u8 = 0x59;
    /// Each combiner stage has a register for colour, and the next one for alpha.
    pub const STAGES: u8 = 0xc0;
    pub const FOG: u8 = 0xf1;
    pub const ALPHA_TEST: u8 = 0xf3;
    pub const SWIZZLE_RED_GREEN: u8 = 0xf6;
    pub const SWIZZLE_BLUE_ALPHA: u8 = 0xf7;
}

/// The file's bytes. Its last frames show each material, and all show the same.
pub fn generate(materials: u32) -> Vec<u8> {
    container(&frames(&Material::series(materials)))
}

/// The same, but for the scale of one stage of one material.
pub fn generate_altered(materials: u32) -> Vec<u8> {
    let mut materials = Material::series(materials);
    if let Some(stage) = materials.last_mut().and_then(|it| it.stages.last_mut()) {
        stage.color ^= HALVES;
    }
    container(&frames(&materials))
}

/// Nothing is cleared, so each frame draws at most one triangle however many are shown.
fn frames(materials: &[Material]) -> Vec<Vec<u8>> {
    let columns = materials.len().isqrt() + 1;
    let mut frames = Vec::new();
    let mut add_frames = |cell: usize, material: &Material, count: usize| {
        for number in 0..count {
            let mut commands = Commands::default();
            commands.set_up_vertices(cell, columns);
            commands.set_up_screen();
            commands.use_material(material);
            if number == 0 {
                commands.draw_triangle();
            }
            commands.show();
            frames.push(commands.0);
        }
    };
    for (cell, material) in materials.iter().enumerate() {
        let is_at_an_end = cell == 0 || cell + 1 == materials.len();
        let count = if is_at_an_end {
            QUIET_FRAMES
        } else {
            FRAMES_PER_MATERIAL
        };
        add_frames(cell, material, count);
    }
    frames
}

/// SplitMix64, which is the same everywhere and for good.
struct Random(u64);

impl Random {
    fn below(&mut self, limit: u32) -> u32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.0;
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ bits >> 31) % u64::from(limit)) as u32
    }
}

struct Material {
    stages: Vec<Stage>,
    blends: bool,
    tests_alpha: bool,
    /// None, linear or exponential.
    fog: u32,
}

/// A combiner stage, which computes `d ± mix(a, b, c)`, as the values of its registers.
struct Stage {
    color: u32,
    alpha: u32,
}

impl Material {
    fn series(count: u32) -> Vec<Self> {
        let mut random = Random(1);
        Vec::from_iter((0..count).map(|_| Self::choose(&mut random)))
    }

    fn choose(random: &mut Random) -> Self {
        let count = 2 + random.below(15);
        Self {
            stages: Vec::from_iter((0..count).map(|index| Stage::choose(random, index == 0))),
            blends: random.below(2) == 0,
            tests_alpha: random.below(2) == 0,
            fog: 2 * random.below(3),
        }
    }
}

impl Stage {
    /// `b` is the vertex's colour and `d` the stage before, so that no stage can be optimised away.
    fn choose(random: &mut Random, is_first: bool) -> Self {
        const PREVIOUS: u32 = 0;
        const VERTEX_COLOR: u32 = 10;
        const VERTEX_ALPHA: u32 = 5;

        let d = if is_first { VERTEX_COLOR } else { PREVIOUS };
        let [a, c, subtracts, halves] = [16, 16, 2, 2].map(|limit| random.below(limit));
        // Not clamped, or most materials would end as plain white or black.
        let operation = (subtracts * SUBTRACTS) | (halves * HALVES);
        let color = operation | a << 12 | VERTEX_COLOR << 8 | c << 4 | d;

        let d = if is_first { VERTEX_ALPHA } else { PREVIOUS };
        let [a, c] = [8, 8].map(|limit| random.below(limit));
        let clamped = 1 << 19;
        let alpha = clamped | a << 13 | VERTEX_ALPHA << 10 | c << 7 | d << 4;
        Self { color, alpha }
    }
}

/// One frame's commands, which are big-endian.
#[derive(Default)]
struct Commands(Vec<u8>);

impl Commands {
    fn set_up_vertices(&mut self, cell: usize, columns: usize) {
        let (has_position, has_color) = (1 << 9, 1 << 13);
        self.cp(cp::VERTEX_LOW, has_position | has_color);
        self.cp(cp::VERTEX_HIGH, 0);
        let (three_floats, four_bytes, dequantized) = (1 | 4 << 1, 1 << 13 | 5 << 14, 1 << 30);
        self.cp(cp::VERTEX_FORMAT, three_floats | four_bytes | dequantized);

        let scale = 1. / columns as f32;
        let [x, y] = [cell % columns, cell / columns].map(|it| (2 * it + 1) as f32 * scale - 1.);
        let into_cell = [[scale, 0., 0., x], [0., scale, 0., -y], [0., 0., 1., 0.]];
        self.xf_floats(xf::POSITION_MATRIX, into_cell.as_flattened());
        self.xf_floats(xf::PROJECTION, &[1., 0., 1., 0., 1., -0.5]);
        self.xf(xf::IS_ORTHOGRAPHIC, &[1]);
        self.xf(xf::VERTEX_COLORS, &[1]);
        self.xf(xf::COLOR_CHANNELS, &[1]);
        let from_vertex = 1;
        self.xf(xf::COLOR_SOURCE, &[from_vertex]);
        self.xf(xf::ALPHA_SOURCE, &[from_vertex]);
    }

    fn set_up_screen(&mut self) {
        let [x, y, z, origin] = [WIDTH / 2, HEIGHT / 2, FARTHEST, ORIGIN].map(|it| it as f32);
        self.xf_floats(xf::VIEWPORT, &[x, -y, z, origin + x, origin + y, z]);
        self.bp(bp::SCISSOR_FIRST, ORIGIN << 12 | ORIGIN);
        let (right, bottom) = (ORIGIN + WIDTH - 1, ORIGIN + HEIGHT - 1);
        self.bp(bp::SCISSOR_LAST, right << 12 | bottom);
        self.bp(bp::SCISSOR_OFFSET, (ORIGIN / 2) << 10 | (ORIGIN / 2));

        let (tests, always_passes, writes) = (1, 7 << 1, 1 << 4);
        self.bp(bp::DEPTH, tests | always_passes | writes);
        let [red, green, blue, alpha] = [0, 1, 2, 3];
        self.bp(bp::SWIZZLE_RED_GREEN, red | green << 2);
        self.bp(bp::SWIZZLE_BLUE_ALPHA, blue | alpha << 2);
    }

    fn use_material(&mut self, material: &Material) {
        let one_color_channel = 1 << 4;
        let last_stage = material.stages.len() as u32 - 1;
        self.bp(bp::MODE, one_color_channel | last_stage << 10);
        for (stage, register) in material.stages.iter().zip((bp::STAGES..).step_by(2)) {
            self.bp(register, stage.color);
            self.bp(register + 1, stage.alpha);
        }
        let (writes_all, by_alpha) = (1 << 3 | 1 << 4, 5 << 5 | 4 << 8);
        let blends = u32::from(material.blends);
        self.bp(bp::BLEND, blends | writes_all | by_alpha);
        let (above_zero, always) = (4, 7);
        let test = if material.tests_alpha {
            above_zero
        } else {
            always
        };
        self.bp(bp::ALPHA_TEST, test << 16 | always << 19);
        self.bp(bp::FOG, material.fog << 21);
    }

    fn draw_triangle(&mut self) {
        const TRIANGLES: u8 = 0x90;
        let corners: [([f32; 3], [u8; 4]); 3] = [
            ([-0.9, -0.7, 0.], [240, 60, 20, 255]),
            ([0.1, 0.9, 0.], [30, 220, 90, 255]),
            ([0.9, -0.9, 0.], [50, 70, 250, 255]),
        ];
        self.0.push(TRIANGLES);
        self.0.extend((corners.len() as u16).to_be_bytes());
        for (position, color) in corners {
            self.0.extend(position.map(f32::to_be_bytes).as_flattened());
            self.0.extend(color);
        }
    }

    /// Copies the picture to where the television reads it, which ends the frame.
    fn show(&mut self) {
        // Addresses and strides count blocks of 32 bytes, and a pixel takes two bytes.
        self.bp(bp::COPY_ADDRESS, 0x50_0000 / 32);
        self.bp(bp::COPY_STRIDE, WIDTH * 2 / 32);
        self.bp(bp::COPY_FIRST, 0);
        self.bp(bp::COPY_SIZE, (HEIGHT - 1) << 10 | (WIDTH - 1));
        let unscaled = 256;
        self.bp(bp::COPY_SCALE, unscaled);
        // The three weights of the middle row, which make 64: no blur, and full brightness.
        self.bp(bp::FILTER_LOW, 21 << 12 | 22 << 18);
        self.bp(bp::FILTER_HIGH, 21);
        let (clamps, to_television) = (3, 1 << 14);
        self.bp(bp::COPY, clamps | to_television);
    }

    fn cp(&mut self, register: u8, value: u32) {
        self.0.extend([0x08, register]);
        self.0.extend(value.to_be_bytes());
    }

    fn xf(&mut self, address: u16, values: &[u32]) {
        self.0.push(0x10);
        self.0.extend((values.len() as u16 - 1).to_be_bytes());
        self.0.extend(address.to_be_bytes());
        self.0.extend(values.iter().flat_map(|it| it.to_be_bytes()));
    }

    fn xf_floats(&mut self, address: u16, values: &[f32]) {
        self.xf(
            address,
            &Vec::from_iter(values.iter().map(|it| it.to_bits())),
        );
    }

    /// `value` has 24 bits.
    fn bp(&mut self, register: u8, value: u32) {
        self.0.extend([0x61, register]);
        self.0.extend(&value.to_be_bytes()[1..]);
    }
}

/// Version 4 of the file, which is little-endian: a header, an entry for each frame, the GPU's
/// first state (all zeros here), and the frames' commands.
fn container(frames: &[Vec<u8>]) -> Vec<u8> {
    const MAGIC: u32 = 0x0d01_f1f0;
    const HEADER_SIZE: usize = 128;
    const ENTRY_SIZE: usize = 64;
    /// In words: `bp`, `cp`, and the memory and registers of `xf`.
    const STATE_SIZES: [usize; 4] = [256, 256, 4096, 88];
    const TEXTURE_MEMORY: usize = 1 << 20;
    /// Where the console's memory holds the commands.
    const RING: [u32; 2] = [0x10_0000, 0x1f_ffe0];

    let put_range = |file: &mut Vec<u8>, offset: usize, count: usize| {
        file.extend((offset as u64).to_le_bytes());
        file.extend((count as u32).to_le_bytes());
    };
    let (version, oldest_reader, flags) = (4, 1, 0_u32);
    let mut file = [MAGIC, version, oldest_reader]
        .map(u32::to_le_bytes)
        .concat();
    let mut offset = HEADER_SIZE + ENTRY_SIZE * frames.len();
    for words in STATE_SIZES {
        put_range(&mut file, offset, words);
        offset += 4 * words;
    }
    put_range(&mut file, HEADER_SIZE, frames.len());
    file.extend(flags.to_le_bytes());
    put_range(&mut file, offset, TEXTURE_MEMORY);
    file.resize(HEADER_SIZE, 0);

    let first_frame = offset + TEXTURE_MEMORY;
    offset = first_frame;
    for frame in frames {
        let end = file.len() + ENTRY_SIZE;
        put_range(&mut file, offset, frame.len());
        file.extend(RING.map(u32::to_le_bytes).as_flattened());
        file.resize(end, 0);
        offset += frame.len();
    }
    file.resize(first_frame, 0);
    file.extend(frames.concat());
    file
}
