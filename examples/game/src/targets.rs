//! The textures that the scene is drawn to, which follow the window's size and the settings.

use wgpu::{Device, Extent3d, TextureFormat, TextureUsages, TextureView};

use crate::Settings;

pub(crate) const DEPTH: TextureFormat = TextureFormat::Depth32Float;

pub(crate) struct Targets {
    pub made_for: (Extent3d, Settings),
    pub color: TextureView,
    /// What is drawn to in place of `color`, and resolved to it.
    pub multisampled: Option<TextureView>,
    pub depth: TextureView,
}

impl Targets {
    pub fn new(device: &Device, size: Extent3d, settings: Settings) -> Self {
        let (format, samples) = (settings.scene_format(), settings.samples());
        Self {
            made_for: (size, settings),
            color: texture(device, size, format, 1),
            multisampled: settings
                .msaa
                .then(|| texture(device, size, format, samples)),
            depth: texture(device, size, DEPTH, samples),
        }
    }
}

pub(crate) fn texture(
    device: &Device,
    size: Extent3d,
    format: TextureFormat,
    samples: u32,
) -> TextureView {
    let mut usage = TextureUsages::RENDER_ATTACHMENT;
    usage.set(TextureUsages::TEXTURE_BINDING, samples == 1);
    let texture = device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size,
        mip_level_count: 1,
        sample_count: samples,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
    });
    texture.create_view(&Default::default())
}

/// One target of a pass. Without a colour to clear it to, it keeps what it has.
pub(crate) fn color_attachment<'a>(
    view: &'a TextureView,
    resolve_target: Option<&'a TextureView>,
    clear: Option<wgpu::Color>,
) -> Option<wgpu::RenderPassColorAttachment<'a>> {
    Some(wgpu::RenderPassColorAttachment {
        view,
        depth_slice: None,
        resolve_target,
        ops: wgpu::Operations {
            load: clear.map_or(wgpu::LoadOp::Load, wgpu::LoadOp::Clear),
            store: wgpu::StoreOp::Store,
        },
    })
}

pub(crate) fn begin_pass<'a>(
    encoder: &'a mut wgpu::CommandEncoder,
    colors: &[Option<wgpu::RenderPassColorAttachment<'_>>],
    depth: Option<&TextureView>,
) -> wgpu::RenderPass<'a> {
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: colors,
        depth_stencil_attachment: depth.map(|view| wgpu::RenderPassDepthStencilAttachment {
            view,
            depth_ops: Some(wgpu::Operations {
                load: wgpu::LoadOp::Clear(1.0),
                store: wgpu::StoreOp::Store,
            }),
            stencil_ops: None,
        }),
        ..Default::default()
    })
}
