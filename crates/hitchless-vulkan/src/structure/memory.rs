//! Where a C compiler puts the members of a structure.

use std::alloc::Layout;

use crate::tables::{Element, Member, Shape, Structure};

#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub size: usize,
    align: usize,
}

impl Extent {
    const fn of<T>() -> Self {
        let layout = Layout::new::<T>();
        Self {
            size: layout.size(),
            align: layout.align(),
        }
    }
}

impl Element {
    pub(super) fn extent(self) -> Extent {
        match self {
            Self::Unsigned(1) | Self::Character => Extent::of::<u8>(),
            Self::Unsigned(2) => Extent::of::<u16>(),
            Self::Unsigned(8) | Self::Handle(_) => Extent::of::<u64>(),
            Self::Choice(values) | Self::Flags(values) => Self::Unsigned(values.bytes).extent(),
            Self::Unsigned(_) | Self::Signed | Self::Float | Self::Boolean => Extent::of::<u32>(),
            Self::Chain | Self::Opaque => Extent::of::<*const u8>(),
            Self::Nested(structure) => structure.extent(),
        }
    }
}

impl Member {
    fn extent(&self) -> Extent {
        match self.shape {
            Shape::Inline | Shape::Selected(_) => self.element.extent(),
            Shape::Array(length) => {
                let Extent { size, align } = self.element.extent();
                let size = size * length;
                Extent { size, align }
            }
            Shape::Pointer(_) | Shape::Text(_) | Shape::Counted { .. } => Extent::of::<*const u8>(),
        }
    }
}

impl Structure {
    /// Each member with its offset.
    pub(super) fn placed(&self) -> impl Iterator<Item = (&'static Member, usize)> + use<> {
        let is_union = !self.selections.is_empty();
        let mut end = self.kind.map_or(0, |kind| size_of_val(&kind));
        self.members.iter().map(move |member| {
            let Extent { size, align } = member.extent();
            let offset = end.next_multiple_of(align);
            end = if is_union { 0 } else { offset + size };
            (member, offset)
        })
    }

    pub(super) fn extent(&self) -> Extent {
        let (mut size, mut align) = (0, 1);
        for (member, offset) in self.placed() {
            let extent = member.extent();
            size = (offset + extent.size).max(size);
            align = extent.align.max(align);
        }
        let size = size.next_multiple_of(align);
        Extent { size, align }
    }
}
