//! Plain Vulkan with no Hitchless in it: an image to draw to and read back, and three triangles.

use ash::prelude::VkResult;
use ash::vk;
use hitchless_vulkan::device::Device;

pub const SIZE: u32 = 32;
pub const COLOR: vk::Format = vk::Format::R8G8B8A8_UNORM;
pub const DEPTH: vk::Format = vk::Format::D32_SFLOAT_S8_UINT;
pub const AREA: vk::Rect2D = vk::Rect2D {
    offset: vk::Offset2D { x: 0, y: 0 },
    extent: vk::Extent2D {
        width: SIZE,
        height: SIZE,
    },
};
pub const VIEWPORT: vk::Viewport = vk::Viewport {
    x: 0.0,
    y: 0.0,
    width: SIZE as f32,
    height: SIZE as f32,
    min_depth: 0.0,
    max_depth: 1.0,
};
pub const STRIDE: u32 = 28;
/// The location, format and offset of the position and the colour.
pub const ATTRIBUTES: [(u32, vk::Format, u32); 2] = [
    (0, vk::Format::R32G32B32_SFLOAT, 0),
    (1, vk::Format::R32G32B32A32_SFLOAT, 12),
];
/// They overlap, cross in depth, and wind both ways.
const VERTICES: [[f32; 7]; 9] = [
    [-0.9, 0.8, 0.2, 1.0, 0.0, 0.0, 0.9],
    [0.5, 0.9, 0.8, 1.0, 0.4, 0.0, 0.6],
    [-0.3, -0.9, 0.5, 1.0, 0.0, 0.4, 0.7],
    [-0.5, 0.7, 0.7, 0.0, 1.0, 0.0, 0.5],
    [0.3, -0.8, 0.4, 0.4, 1.0, 0.0, 0.8],
    [0.9, 0.6, 0.1, 0.0, 1.0, 0.4, 0.9],
    [-0.9, -0.3, 0.9, 0.0, 0.0, 1.0, 0.7],
    [0.0, 0.5, 0.3, 0.4, 0.0, 1.0, 0.4],
    [0.9, -0.5, 0.6, 0.0, 0.4, 1.0, 1.0],
];
/// The pixels come first in the buffer, then the vertices.
const PIXEL_BYTES: usize = (4 * SIZE * SIZE) as usize;
const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;

/// Every method must be called from one thread at a time for each device, as they share its queue.
pub struct Canvas {
    device: Device,
    pool: vk::CommandPool,
    /// Colour, then depth and stencil.
    images: Vec<(vk::Image, vk::ImageSubresourceRange)>,
    views: Vec<vk::ImageView>,
    memory: Vec<vk::DeviceMemory>,
    /// Host-visible. Shaders may use it for storage.
    pub buffer: vk::Buffer,
    mapped: *mut u8,
}

impl Canvas {
    pub fn new(device: &Device) -> VkResult<Self> {
        use vk::{BufferUsageFlags as Use, ImageAspectFlags as Aspect, ImageUsageFlags as Usage};
        let raw = device.raw();
        let pool = vk::CommandPoolCreateInfo::default().queue_family_index(device.queue_family());
        let buffer = vk::BufferCreateInfo::default()
            .size((PIXEL_BYTES + size_of_val(&VERTICES)) as u64)
            .usage(Use::TRANSFER_DST | Use::VERTEX_BUFFER | Use::STORAGE_BUFFER);
        // SAFETY: the create-infos are valid, and the vertices fit in the mapped buffer.
        let mut canvas = unsafe {
            let mut canvas = Self {
                device: device.clone(),
                pool: raw.create_command_pool(&pool, None)?,
                images: Vec::new(),
                views: Vec::new(),
                memory: Vec::new(),
                buffer: raw.create_buffer(&buffer, None)?,
                mapped: std::ptr::null_mut(),
            };
            let needs = raw.get_buffer_memory_requirements(canvas.buffer);
            let memory = canvas.allocate(needs, vk::MemoryPropertyFlags::HOST_COHERENT)?;
            raw.bind_buffer_memory(canvas.buffer, memory, 0)?;
            let flags = vk::MemoryMapFlags::empty();
            canvas.mapped = raw.map_memory(memory, 0, vk::WHOLE_SIZE, flags)?.cast();
            (canvas.mapped.add(PIXEL_BYTES).cast::<[[f32; 7]; 9]>()).write(VERTICES);
            canvas
        };
        let color = Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC;
        canvas.add_image(COLOR, color, Aspect::COLOR)?;
        let both = Aspect::DEPTH | Aspect::STENCIL;
        canvas.add_image(DEPTH, Usage::DEPTH_STENCIL_ATTACHMENT, both)?;
        Ok(canvas)
    }

    fn allocate(
        &mut self,
        needs: vk::MemoryRequirements,
        flags: vk::MemoryPropertyFlags,
    ) -> VkResult<vk::DeviceMemory> {
        let (instance, physical) = (self.device.instance(), self.device.physical_device());
        // SAFETY: the physical device is the instance's.
        let types = unsafe { instance.get_physical_device_memory_properties(physical) };
        let fits = |&index: &u32| {
            let has = types.memory_types[index as usize].property_flags;
            needs.memory_type_bits >> index & 1 == 1 && has.contains(flags)
        };
        let index = (0..types.memory_type_count).find(fits);
        let info = vk::MemoryAllocateInfo::default()
            .allocation_size(needs.size)
            .memory_type_index(index.ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?);
        // SAFETY: the memory type exists.
        let memory = unsafe { self.device.raw().allocate_memory(&info, None) }?;
        self.memory.push(memory);
        Ok(memory)
    }

    fn add_image(
        &mut self,
        format: vk::Format,
        usage: vk::ImageUsageFlags,
        aspects: vk::ImageAspectFlags,
    ) -> VkResult<()> {
        let device = self.device.clone();
        let raw = device.raw();
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(format)
            .extent(AREA.extent.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(usage | vk::ImageUsageFlags::TRANSFER_DST);
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(aspects)
            .level_count(1)
            .layer_count(1);
        // SAFETY: the create-infos are valid, and the image has memory before it has a view.
        unsafe {
            let image = raw.create_image(&info, None)?;
            self.images.push((image, range));
            let needs = raw.get_image_memory_requirements(image);
            let memory = self.allocate(needs, vk::MemoryPropertyFlags::empty())?;
            raw.bind_image_memory(image, memory, 0)?;
            let view = vk::ImageViewCreateInfo::default()
                .image(image)
                .view_type(vk::ImageViewType::TYPE_2D)
                .format(format)
                .subresource_range(range);
            self.views.push(raw.create_image_view(&view, None)?);
        }
        Ok(())
    }

    /// Runs the commands that `record` adds, waits, and returns the start of the buffer.
    pub fn run(&self, record: impl FnOnce(vk::CommandBuffer)) -> VkResult<Vec<u8>> {
        let raw = self.device.raw();
        let info = vk::CommandBufferAllocateInfo::default()
            .command_pool(self.pool)
            .command_buffer_count(1);
        // SAFETY: the GPU is idle before the commands are freed and the buffer is read.
        unsafe {
            let commands = raw.allocate_command_buffers(&info)?;
            raw.begin_command_buffer(commands[0], &vk::CommandBufferBeginInfo::default())?;
            record(commands[0]);
            self.barrier(commands[0], &[]);
            raw.end_command_buffer(commands[0])?;
            let queue = raw.get_device_queue(self.device.queue_family(), 0);
            let submit = vk::SubmitInfo::default().command_buffers(&commands);
            raw.queue_submit(queue, &[submit], vk::Fence::null())?;
            raw.queue_wait_idle(queue)?;
            raw.free_command_buffers(self.pool, &commands);
            Ok(std::slice::from_raw_parts(self.mapped, PIXEL_BYTES).to_vec())
        }
    }

    fn barrier(&self, commands: vk::CommandBuffer, images: &[vk::ImageMemoryBarrier<'_>]) {
        use vk::{AccessFlags as Access, PipelineStageFlags as Stage};
        let memory = vk::MemoryBarrier::default()
            .src_access_mask(Access::MEMORY_WRITE)
            .dst_access_mask(Access::MEMORY_READ | Access::MEMORY_WRITE | Access::HOST_READ);
        let (from, to) = (Stage::ALL_COMMANDS, Stage::ALL_COMMANDS | Stage::HOST);
        let (raw, flags) = (self.device.raw(), vk::DependencyFlags::empty());
        // SAFETY: the command buffer is recording, outside a render pass.
        unsafe { raw.cmd_pipeline_barrier(commands, from, to, flags, &[memory], &[], images) };
    }

    /// Draws the triangles with what `bind` binds, and returns RGBA pixels. Without a render pass
    /// it uses dynamic rendering. A render pass must load and store, in the `GENERAL` layout.
    pub fn draw(
        &self,
        render_pass: Option<vk::RenderPass>,
        bind: impl FnOnce(vk::CommandBuffer),
    ) -> VkResult<Vec<u8>> {
        let raw = self.device.raw();
        let framebuffer = vk::FramebufferCreateInfo::default()
            .render_pass(render_pass.unwrap_or_default())
            .attachments(&self.views)
            .width(SIZE)
            .height(SIZE)
            .layers(1);
        // SAFETY: the commands are valid in this order, and `run` waits until they are finished.
        unsafe {
            let framebuffer = render_pass.map(|_| raw.create_framebuffer(&framebuffer, None));
            let framebuffer = framebuffer.transpose()?.unwrap_or_default();
            let pixels = self.run(|commands| {
                self.clear(commands);
                match render_pass {
                    Some(pass) => {
                        let begin = vk::RenderPassBeginInfo::default()
                            .render_pass(pass)
                            .framebuffer(framebuffer)
                            .render_area(AREA);
                        raw.cmd_begin_render_pass(commands, &begin, vk::SubpassContents::INLINE);
                    }
                    None => self.begin_rendering(commands),
                }
                raw.cmd_bind_vertex_buffers(commands, 0, &[self.buffer], &[PIXEL_BYTES as u64]);
                bind(commands);
                raw.cmd_draw(commands, VERTICES.len() as u32, 1, 0, 0);
                match render_pass {
                    Some(_) => raw.cmd_end_render_pass(commands),
                    None => raw.cmd_end_rendering(commands),
                }
                self.read_back(commands);
            });
            raw.destroy_framebuffer(framebuffer, None);
            pixels
        }
    }

    fn clear(&self, commands: vk::CommandBuffer) {
        let transitions = Vec::from_iter(self.images.iter().map(|&(image, range)| {
            vk::ImageMemoryBarrier::default()
                .dst_access_mask(vk::AccessFlags::TRANSFER_WRITE)
                .new_layout(GENERAL)
                .image(image)
                .subresource_range(range)
        }));
        self.barrier(commands, &transitions);
        let (raw, color, depth) = (self.device.raw(), self.images[0], self.images[1]);
        let float32 = [0.1, 0.1, 0.15, 0.5];
        let far = vk::ClearDepthStencilValue::default().depth(0.75).stencil(1);
        // SAFETY: the images are in the layout given.
        unsafe {
            let background = vk::ClearColorValue { float32 };
            raw.cmd_clear_color_image(commands, color.0, GENERAL, &background, &[color.1]);
            raw.cmd_clear_depth_stencil_image(commands, depth.0, GENERAL, &far, &[depth.1]);
        }
        self.barrier(commands, &[]);
    }

    fn begin_rendering(&self, commands: vk::CommandBuffer) {
        let [color, depth] = [0, 1].map(|index| {
            [vk::RenderingAttachmentInfo::default()
                .image_view(self.views[index])
                .image_layout(GENERAL)]
        });
        let info = vk::RenderingInfo::default()
            .render_area(AREA)
            .layer_count(1)
            .color_attachments(&color)
            .depth_attachment(&depth[0])
            .stencil_attachment(&depth[0]);
        // SAFETY: the images are in the layout given.
        unsafe { self.device.raw().cmd_begin_rendering(commands, &info) };
    }

    fn read_back(&self, commands: vk::CommandBuffer) {
        self.barrier(commands, &[]);
        let layers = vk::ImageSubresourceLayers::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .layer_count(1);
        let all = vk::BufferImageCopy::default()
            .image_subresource(layers)
            .image_extent(AREA.extent.into());
        let (raw, image) = (self.device.raw(), self.images[0].0);
        // SAFETY: the buffer has room for the image.
        unsafe { raw.cmd_copy_image_to_buffer(commands, image, GENERAL, self.buffer, &[all]) };
    }
}

impl Drop for Canvas {
    fn drop(&mut self) {
        let raw = self.device.raw();
        // SAFETY: every submission was waited for.
        unsafe {
            raw.destroy_command_pool(self.pool, None);
            raw.destroy_buffer(self.buffer, None);
            for &view in &self.views {
                raw.destroy_image_view(view, None);
            }
            for &(image, _) in &self.images {
                raw.destroy_image(image, None);
            }
            for &memory in &self.memory {
                raw.free_memory(memory, None);
            }
        }
    }
}
