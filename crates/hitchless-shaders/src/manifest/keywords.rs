//! The enumerated values of a manifest, under their own names and those of each graphics API.

use hitchless::Priority;

use super::document::Value;
use crate::suggestion::suggest;
use crate::{Error, Language};

pub(super) trait Keyword: Copy + 'static {
    /// What may come before a name, as `fold` leaves it.
    const PREFIXES: &[&str];

    /// Each value with its names, of which the first is its own.
    fn names() -> impl Iterator<Item = (Self, &'static [&'static str])>;
}

/// Letter case and separators do not matter.
fn fold(name: &str) -> String {
    name.to_lowercase().replace(['_', '-', ' '], "")
}

impl Value<'_> {
    pub fn keyword<K: Keyword>(&self) -> Result<K, Error> {
        let written = self.string()?;
        let folded = fold(written);
        let whole = folded.strip_suffix("bit").unwrap_or(&folded);
        let bare = K::PREFIXES
            .iter()
            .find_map(|prefix| whole.strip_prefix(prefix));
        let bare = bare.unwrap_or(whole);
        match K::names().find(|(_, names)| names.iter().any(|name| fold(name) == bare)) {
            Some((value, _)) => Ok(value),
            None => {
                // Each value is suggested under whichever of its names is most like the typo.
                let distance = |name: &&str| strsim::damerau_levenshtein(&fold(name), bare);
                let closest =
                    |names: &[&'static str]| match names.iter().copied().min_by_key(distance) {
                        Some(name) if distance(&name) <= 2 => name,
                        _ => names[0],
                    };
                let nearest = suggest(bare, K::names().map(|(_, names)| closest(names)));
                Err(self.error(format_args!(
                    "unknown value `{written}` for `{}`{nearest}",
                    self.key
                )))
            }
        }
    }
}

macro_rules! keywords {
    ($($name:ident [$($prefix:literal),*] { $($variant:ident = $($text:literal)|+,)+ })+) => {$(
        impl Keyword for $name {
            const PREFIXES: &[&str] = &[$($prefix),*];

            fn names() -> impl Iterator<Item = (Self, &'static [&'static str])> {
                [$((Self::$variant, &[$($text),+][..])),+].into_iter()
            }
        }
    )+};
}

macro_rules! keyword_enums {
    ($($name:ident $prefixes:tt { $($variant:ident = $($text:literal)|+,)+ })+) => {$(
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum $name {
            $($variant,)+
        }

        keywords!($name $prefixes { $($variant = $($text)|+,)+ });
    )+};
}

keywords! {
    Priority [] {
        Critical = "critical",
        High = "high",
        Normal = "normal",
        Low = "low",
    }
    Language [] {
        Hlsl = "hlsl",
        Glsl = "glsl",
        Wgsl = "wgsl",
        Other = "other",
    }
}

keyword_enums! {
    Topology ["vkprimitivetopology", "d3d12primitivetopologytype", "d3dprimitivetopology"] {
        PointList = "point_list" | "point" | "points",
        LineList = "line_list" | "line" | "lines",
        LineStrip = "line_strip",
        TriangleList = "triangle_list" | "triangle" | "triangles",
        TriangleStrip = "triangle_strip",
        LineListAdjacency = "line_list_adjacency" | "line_list_with_adjacency" | "line_list_adj",
        LineStripAdjacency = "line_strip_adjacency" | "line_strip_with_adjacency" | "line_strip_adj",
        TriangleListAdjacency =
            "triangle_list_adjacency" | "triangle_list_with_adjacency" | "triangle_list_adj",
        TriangleStripAdjacency =
            "triangle_strip_adjacency" | "triangle_strip_with_adjacency" | "triangle_strip_adj",
        PatchList = "patch_list" | "patch" | "patches",
    }
    IndexFormat ["vkindextype", "dxgiformat"] {
        Uint16 = "uint16" | "r16_uint",
        Uint32 = "uint32" | "r32_uint",
    }
    Fill ["vkpolygonmode", "d3d12fillmode"] {
        Solid = "solid" | "fill",
        Wireframe = "wireframe" | "line",
    }
    Cull ["vkcullmode", "d3d12cullmode"] {
        None = "none" | "off",
        Front = "front",
        Back = "back",
    }
    FrontFace ["vkfrontface"] {
        CounterClockwise = "counter_clockwise" | "ccw",
        Clockwise = "clockwise" | "cw",
    }
    Compare ["vkcompareop", "d3d12comparisonfunc"] {
        Never = "never",
        Less = "less",
        Equal = "equal",
        LessEqual = "less_equal" | "less_or_equal",
        Greater = "greater",
        NotEqual = "not_equal",
        GreaterEqual = "greater_equal" | "greater_or_equal",
        Always = "always",
    }
    StencilOp ["vkstencilop", "d3d12stencilop"] {
        Keep = "keep",
        Zero = "zero",
        Replace = "replace",
        IncrementClamp = "increment_clamp" | "increment_and_clamp" | "incr_sat",
        DecrementClamp = "decrement_clamp" | "decrement_and_clamp" | "decr_sat",
        Invert = "invert",
        IncrementWrap = "increment_wrap" | "increment_and_wrap" | "incr",
        DecrementWrap = "decrement_wrap" | "decrement_and_wrap" | "decr",
    }
    BlendPreset [] {
        Off = "off" | "none" | "opaque" | "replace",
        Alpha = "alpha" | "alpha_blending",
        Premultiplied = "premultiplied" | "premultiplied_alpha",
        Additive = "additive" | "add",
        Multiply = "multiply",
    }
    BlendOp ["vkblendop", "d3d12blendop"] {
        Add = "add",
        Subtract = "subtract",
        ReverseSubtract = "reverse_subtract" | "rev_subtract",
        Min = "min",
        Max = "max",
    }
    Factor ["vkblendfactor", "d3d12blend"] {
        Zero = "zero",
        One = "one",
        Src = "src_color" | "src",
        OneMinusSrc = "one_minus_src_color" | "one_minus_src" | "inv_src_color",
        SrcAlpha = "src_alpha",
        OneMinusSrcAlpha = "one_minus_src_alpha" | "inv_src_alpha",
        Dst = "dst_color" | "dst" | "dest_color",
        OneMinusDst = "one_minus_dst_color" | "one_minus_dst" | "inv_dest_color",
        DstAlpha = "dst_alpha" | "dest_alpha",
        OneMinusDstAlpha = "one_minus_dst_alpha" | "inv_dest_alpha",
        SrcAlphaSaturated = "src_alpha_saturated" | "src_alpha_saturate" | "src_alpha_sat",
        Constant = "constant" | "constant_color" | "blend_factor",
        OneMinusConstant = "one_minus_constant" | "one_minus_constant_color" | "inv_blend_factor",
        Src1 = "src1_color" | "src1",
        OneMinusSrc1 = "one_minus_src1_color" | "one_minus_src1" | "inv_src1_color",
        Src1Alpha = "src1_alpha",
        OneMinusSrc1Alpha = "one_minus_src1_alpha" | "inv_src1_alpha",
    }
    Step ["vkvertexinputrate", "d3d12inputclassification"] {
        Vertex = "vertex" | "per_vertex" | "per_vertex_data",
        Instance = "instance" | "per_instance" | "per_instance_data",
    }
}
