//! The two levels: walk about, and collect the crystals.

use egui::{Vec2, vec2};

const SPEED: f32 = 6.0;
const EDGE: f32 = 8.0;
const FADE_SECONDS: f32 = 0.8;

/// Each level has this many materials.
pub(crate) const MATERIALS: usize = 8;
const GROUND: usize = 0;
const PLAYER: usize = 1;
const CRYSTAL: usize = 2;
const TRUNK: usize = 3;

/// A level.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Level {
    /// The first.
    Forest,
    /// The second.
    Cave,
}

impl Level {
    /// Its tag in the manifest.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Forest => "forest",
            Self::Cave => "cave",
        }
    }

    pub(crate) fn next(self) -> Self {
        match self {
            Self::Forest => Self::Cave,
            Self::Cave => Self::Forest,
        }
    }
}

/// One box.
pub(crate) struct Object {
    pub center: [f32; 3],
    pub angle: f32,
    pub half_size: [f32; 3],
    pub opacity: f32,
    pub material: usize,
}

impl Object {
    fn new(material: usize, place: Vec2, height: f32, half_size: [f32; 3]) -> Self {
        Self {
            center: [place.x, height, place.y],
            angle: 0.0,
            half_size,
            opacity: 1.0,
            material,
        }
    }
}

/// The state of a level in play.
pub struct World {
    /// Which it is.
    pub level: Level,
    /// Where the player stands, with y towards the camera.
    pub player: Vec2,
    /// Those that are left.
    pub crystals: Vec<Vec2>,
    /// Collected crystals, each with what is left of its opacity.
    fading: Vec<(Vec2, f32)>,
    seconds: f32,
}

impl World {
    pub(crate) fn new(level: Level) -> Self {
        Self {
            level,
            player: Vec2::ZERO,
            crystals: vec![vec2(-3.0, 1.5), vec2(0.5, -3.0), vec2(3.5, 1.0)],
            fading: Vec::new(),
            seconds: 0.0,
        }
    }

    pub(crate) fn is_won(&self) -> bool {
        self.crystals.is_empty() && self.fading.is_empty()
    }

    pub(crate) fn advance(&mut self, direction: Vec2, seconds: f32) {
        self.seconds += seconds;
        let moved = self.player + direction.normalized() * SPEED * seconds;
        self.player = moved.clamp(Vec2::splat(-EDGE), Vec2::splat(EDGE));
        let is_reached = |crystal: &mut Vec2| (*crystal - self.player).length() < 1.0;
        let collected = self.crystals.extract_if(.., is_reached);
        self.fading.extend(collected.map(|place| (place, 1.0)));
        self.fading.retain_mut(|(_, opacity)| {
            *opacity -= seconds / FADE_SECONDS;
            *opacity > 0.0
        });
    }

    /// The opaque ones come first.
    pub(crate) fn objects(&self) -> Vec<Object> {
        let mut objects = vec![
            Object::new(GROUND, Vec2::ZERO, -0.2, [EDGE + 1.0, 0.2, EDGE + 1.0]),
            Object::new(PLAYER, self.player, 0.45, [0.35, 0.45, 0.35]),
        ];
        for number in 0..20 {
            let place = Vec2::angled(number as f32 * 2.4) * (5.2 + (number % 4) as f32);
            let (height, top) = (0.5 + (number % 3) as f32 * 0.3, TRUNK + 1 + number % 4);
            let width = if self.level == Level::Forest {
                0.7
            } else {
                0.15
            };
            objects.push(Object::new(TRUNK, place, height, [0.25, height, 0.25]));
            objects.push(Object {
                angle: number as f32,
                ..Object::new(top, place, 2.0 * height + 0.5, [width, 0.5, width])
            });
        }
        let whole = self.crystals.iter().map(|&place| (place, 1.0));
        for (place, opacity) in whole.chain(self.fading.iter().copied()) {
            let size = 0.3 + (1.0 - opacity);
            objects.push(Object {
                angle: self.seconds * 2.0,
                opacity,
                ..Object::new(CRYSTAL, place, 0.5 + size, [size; 3])
            });
        }
        objects
    }
}
