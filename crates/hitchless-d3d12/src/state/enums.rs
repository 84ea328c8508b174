//! The fixed-function enums. Each is stored as its native value.

macro_rules! native_enums {
    ($(
        $(#[$doc:meta])+
        $name:ident $prefix:literal { $($variant:ident = $value:literal $suffix:literal,)+ }
    )+) => {$(
        $(#[$doc])+
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!("`", $prefix, $suffix, "`.")] $variant = $value,)+
        }

        impl $name {
            /// Every value.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The value that has this native number, if any does.
            pub const fn from_raw(raw: u32) -> Option<Self> {
                match raw {
                    $($value => Some(Self::$variant),)+
                    _ => None,
                }
            }

            /// The native number.
            pub const fn to_raw(self) -> u32 {
                self as u32
            }
        }

        hitchless::encode_enum!(super::PipelineState, $name { $($value => $variant),+ });
    )+};
}

native_enums! {
    /// What a blend input is multiplied by.
    BlendFactor "D3D12_BLEND_" {
        Zero = 1 "ZERO",
        One = 2 "ONE",
        SrcColor = 3 "SRC_COLOR",
        InvSrcColor = 4 "INV_SRC_COLOR",
        SrcAlpha = 5 "SRC_ALPHA",
        InvSrcAlpha = 6 "INV_SRC_ALPHA",
        DestAlpha = 7 "DEST_ALPHA",
        InvDestAlpha = 8 "INV_DEST_ALPHA",
        DestColor = 9 "DEST_COLOR",
        InvDestColor = 10 "INV_DEST_COLOR",
        SrcAlphaSat = 11 "SRC_ALPHA_SAT",
        BlendFactor = 14 "BLEND_FACTOR",
        InvBlendFactor = 15 "INV_BLEND_FACTOR",
        Src1Color = 16 "SRC1_COLOR",
        InvSrc1Color = 17 "INV_SRC1_COLOR",
        Src1Alpha = 18 "SRC1_ALPHA",
        InvSrc1Alpha = 19 "INV_SRC1_ALPHA",
        AlphaFactor = 20 "ALPHA_FACTOR",
        InvAlphaFactor = 21 "INV_ALPHA_FACTOR",
    }

    /// How the two blend inputs are combined.
    BlendOp "D3D12_BLEND_OP_" {
        Add = 1 "ADD",
        Subtract = 2 "SUBTRACT",
        RevSubtract = 3 "REV_SUBTRACT",
        Min = 4 "MIN",
        Max = 5 "MAX",
    }

    /// A bitwise operation on an integer target.
    LogicOp "D3D12_LOGIC_OP_" {
        Clear = 0 "CLEAR",
        Set = 1 "SET",
        Copy = 2 "COPY",
        CopyInverted = 3 "COPY_INVERTED",
        Noop = 4 "NOOP",
        Invert = 5 "INVERT",
        And = 6 "AND",
        Nand = 7 "NAND",
        Or = 8 "OR",
        Nor = 9 "NOR",
        Xor = 10 "XOR",
        Equiv = 11 "EQUIV",
        AndReverse = 12 "AND_REVERSE",
        AndInverted = 13 "AND_INVERTED",
        OrReverse = 14 "OR_REVERSE",
        OrInverted = 15 "OR_INVERTED",
    }

    /// When a depth or stencil test passes.
    Comparison "D3D12_COMPARISON_FUNC_" {
        Never = 1 "NEVER",
        Less = 2 "LESS",
        Equal = 3 "EQUAL",
        LessEqual = 4 "LESS_EQUAL",
        Greater = 5 "GREATER",
        NotEqual = 6 "NOT_EQUAL",
        GreaterEqual = 7 "GREATER_EQUAL",
        Always = 8 "ALWAYS",
    }

    /// What happens to a stencil value.
    StencilOp "D3D12_STENCIL_OP_" {
        Keep = 1 "KEEP",
        Zero = 2 "ZERO",
        Replace = 3 "REPLACE",
        IncrSat = 4 "INCR_SAT",
        DecrSat = 5 "DECR_SAT",
        Invert = 6 "INVERT",
        Incr = 7 "INCR",
        Decr = 8 "DECR",
    }

    /// How triangles are filled.
    FillMode "D3D12_FILL_MODE_" {
        Wireframe = 2 "WIREFRAME",
        Solid = 3 "SOLID",
    }

    /// Which triangles are not drawn.
    CullMode "D3D12_CULL_MODE_" {
        None = 1 "NONE",
        Front = 2 "FRONT",
        Back = 3 "BACK",
    }

    /// How lines are drawn. In the older rasterizer structs, `MultisampleEnable` means
    /// `QuadrilateralWide`, and `AntialiasedLineEnable` without it means `AlphaAntialiased`.
    LineMode "D3D12_LINE_RASTERIZATION_MODE_" {
        Aliased = 0 "ALIASED",
        AlphaAntialiased = 1 "ALPHA_ANTIALIASED",
        QuadrilateralWide = 2 "QUADRILATERAL_WIDE",
        QuadrilateralNarrow = 3 "QUADRILATERAL_NARROW",
    }

    /// The index that restarts a strip.
    StripCut "D3D12_INDEX_BUFFER_STRIP_CUT_VALUE_" {
        Disabled = 0 "DISABLED",
        MaxU16 = 1 "0xFFFF",
        MaxU32 = 2 "0xFFFFFFFF",
    }

    /// The kind of primitive. Only a mesh pipeline may leave it undefined.
    Topology "D3D12_PRIMITIVE_TOPOLOGY_TYPE_" {
        Undefined = 0 "UNDEFINED",
        Point = 1 "POINT",
        Line = 2 "LINE",
        Triangle = 3 "TRIANGLE",
        Patch = 4 "PATCH",
    }
}
