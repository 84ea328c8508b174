//! The canvas on Vulkan.

use anyhow::{Context, Result, ensure};
use hitchless_vulkan::ash::vk;
use hitchless_vulkan::device::Device;
use hitchless_vulkan::{Description, Pipeline, Sampler, Vulkan};

use super::{
    ATLAS_SIZE, CELL, Canvas, SIZE, TARGET_BYTES, VERTICES, VERTICES_OFFSET, buffer_contents, cell,
};

const FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;
const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;
const PIXELS_OFFSET: usize = VERTICES_OFFSET + size_of_val(&VERTICES);
const WHOLE_IMAGE: vk::ImageSubresourceRange = vk::ImageSubresourceRange {
    aspect_mask: vk::ImageAspectFlags::COLOR,
    base_mip_level: 0,
    level_count: 1,
    base_array_layer: 0,
    layer_count: 1,
};

/// A handle is null until it has been created.
pub struct VulkanCanvas {
    device: Device,
    command_pool: vk::CommandPool,
    descriptor_pool: vk::DescriptorPool,
    queries: vk::QueryPool,
    /// The constants and vertices, and after them room for a copy of the target.
    buffer: vk::Buffer,
    mapped: *mut u8,
    images: Vec<vk::Image>,
    views: Vec<vk::ImageView>,
    memory: Vec<vk::DeviceMemory>,
    target: vk::ImageView,
    set: vk::DescriptorSet,
}

impl VulkanCanvas {
    pub fn new(device: &Device, backend: &Vulkan, material: &Description) -> Result<Self> {
        let (instance, physical) = (device.instance(), device.physical_device());
        // SAFETY: the physical device is the instance's.
        let version = unsafe { instance.get_physical_device_properties(physical) }.api_version;
        ensure!(
            version >= vk::API_VERSION_1_3,
            "the demo draws with Vulkan 1.3; update the driver"
        );
        let mut canvas = Self {
            device: device.clone(),
            command_pool: vk::CommandPool::null(),
            descriptor_pool: vk::DescriptorPool::null(),
            queries: vk::QueryPool::null(),
            buffer: vk::Buffer::null(),
            mapped: std::ptr::null_mut(),
            images: Vec::new(),
            views: Vec::new(),
            memory: Vec::new(),
            target: vk::ImageView::null(),
            set: vk::DescriptorSet::null(),
        };
        let pool = vk::CommandPoolCreateInfo::default().queue_family_index(device.queue_family());
        let queries = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::OCCLUSION);
        // SAFETY: the create-infos are valid.
        unsafe {
            canvas.command_pool = device.raw().create_command_pool(&pool, None)?;
            canvas.queries = device
                .raw()
                .create_query_pool(&queries.query_count(1), None)?;
        }
        canvas.add_buffer()?;
        let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_SRC;
        canvas.target = canvas.add_image(SIZE, usage)?;
        let atlas = canvas.add_image(ATLAS_SIZE, vk::ImageUsageFlags::SAMPLED)?;
        let sampler = Sampler::new(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT);
        let layout = backend.layout(&material.state().layout)?;
        canvas.add_set(layout.set_layouts(), atlas, backend.sampler(&sampler)?)?;
        Ok(canvas)
    }

    fn allocate(
        &mut self,
        needs: vk::MemoryRequirements,
        flags: vk::MemoryPropertyFlags,
    ) -> Result<vk::DeviceMemory> {
        let (instance, physical) = (self.device.instance(), self.device.physical_device());
        // SAFETY: the physical device is the instance's.
        let memory = unsafe { instance.get_physical_device_memory_properties(physical) };
        let (index, _) = (0..)
            .zip(memory.memory_types_as_slice())
            .find(|(index, it)| {
                needs.memory_type_bits >> index & 1 == 1 && it.property_flags.contains(flags)
            })
            .context("the adapter has no suitable memory")?;
        let info = vk::MemoryAllocateInfo::default()
            .allocation_size(needs.size)
            .memory_type_index(index);
        // SAFETY: the memory type exists.
        let memory = unsafe { self.device.raw().allocate_memory(&info, None) }?;
        self.memory.push(memory);
        Ok(memory)
    }

    fn add_buffer(&mut self) -> Result<()> {
        let (raw, contents) = (self.device.raw().clone(), buffer_contents());
        let info = vk::BufferCreateInfo::default()
            .size((PIXELS_OFFSET + TARGET_BYTES) as u64)
            .usage(
                vk::BufferUsageFlags::UNIFORM_BUFFER
                    | vk::BufferUsageFlags::VERTEX_BUFFER
                    | vk::BufferUsageFlags::TRANSFER_DST,
            );
        // SAFETY: the mapped memory is at least as large as the buffer.
        unsafe {
            self.buffer = raw.create_buffer(&info, None)?;
            let needs = raw.get_buffer_memory_requirements(self.buffer);
            let memory = self.allocate(needs, vk::MemoryPropertyFlags::HOST_COHERENT)?;
            raw.bind_buffer_memory(self.buffer, memory, 0)?;
            let mapped = raw.map_memory(memory, 0, vk::WHOLE_SIZE, vk::MemoryMapFlags::empty())?;
            self.mapped = mapped.cast();
            (self.mapped).copy_from_nonoverlapping(contents.as_ptr(), contents.len());
        }
        Ok(())
    }

    /// A grey image in the `GENERAL` layout.
    fn add_image(&mut self, size: u32, usage: vk::ImageUsageFlags) -> Result<vk::ImageView> {
        let raw = self.device.raw().clone();
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(FORMAT)
            .extent(square(size).extent.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(usage | vk::ImageUsageFlags::TRANSFER_DST);
        // SAFETY: the image has memory before it is viewed, and its layout before it is cleared.
        unsafe {
            let image = raw.create_image(&info, None)?;
            self.images.push(image);
            let needs = raw.get_image_memory_requirements(image);
            let memory = self.allocate(needs, vk::MemoryPropertyFlags::empty())?;
            raw.bind_image_memory(image, memory, 0)?;
            let view = vk::ImageViewCreateInfo::default()
                .image(image)
                .view_type(vk::ImageViewType::TYPE_2D)
                .format(FORMAT)
                .subresource_range(WHOLE_IMAGE);
            let view = raw.create_image_view(&view, None)?;
            self.views.push(view);
            let transition = vk::ImageMemoryBarrier::default()
                .dst_access_mask(vk::AccessFlags::TRANSFER_WRITE)
                .new_layout(GENERAL)
                .image(image)
                .subresource_range(WHOLE_IMAGE);
            let grey = vk::ClearColorValue { float32: [0.5; 4] };
            self.submit(&[transition], |commands| {
                raw.cmd_clear_color_image(commands, image, GENERAL, &grey, &[WHOLE_IMAGE]);
            })?;
            Ok(view)
        }
    }

    fn add_set(
        &mut self,
        layouts: &[vk::DescriptorSetLayout],
        atlas: vk::ImageView,
        sampler: vk::Sampler,
    ) -> Result<()> {
        use vk::DescriptorType as Type;
        let types = [Type::UNIFORM_BUFFER, Type::SAMPLED_IMAGE, Type::SAMPLER];
        let sizes = types.map(|ty| vk::DescriptorPoolSize {
            ty,
            descriptor_count: 1,
        });
        let pool = vk::DescriptorPoolCreateInfo::default()
            .max_sets(1)
            .pool_sizes(&sizes);
        let constants = [vk::DescriptorBufferInfo {
            buffer: self.buffer,
            offset: 0,
            range: VERTICES_OFFSET as u64,
        }];
        let image = [vk::DescriptorImageInfo {
            sampler,
            image_view: atlas,
            image_layout: GENERAL,
        }];
        let raw = self.device.raw();
        // SAFETY: the material has one set, with these three bindings.
        unsafe {
            self.descriptor_pool = raw.create_descriptor_pool(&pool, None)?;
            let info =
                vk::DescriptorSetAllocateInfo::default().descriptor_pool(self.descriptor_pool);
            self.set = raw.allocate_descriptor_sets(&info.set_layouts(layouts))?[0];
            let write = |binding: u32| {
                let write = vk::WriteDescriptorSet::default().dst_set(self.set);
                write
                    .dst_binding(binding)
                    .descriptor_type(types[binding as usize])
            };
            let writes = [
                write(0).buffer_info(&constants),
                write(1).image_info(&image),
                write(2).image_info(&image),
            ];
            raw.update_descriptor_sets(&writes, &[]);
        }
        Ok(())
    }

    /// Runs the commands that `record` adds, after all earlier ones, and waits for them.
    fn submit(
        &self,
        transitions: &[vk::ImageMemoryBarrier<'_>],
        record: impl FnOnce(vk::CommandBuffer),
    ) -> Result<()> {
        let raw = self.device.raw();
        let info = vk::CommandBufferAllocateInfo::default().command_pool(self.command_pool);
        let barrier = vk::MemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE);
        let (all, flags) = (
            vk::PipelineStageFlags::ALL_COMMANDS,
            vk::DependencyFlags::empty(),
        );
        // SAFETY: only this thread uses the queue, which is idle before the commands are freed.
        unsafe {
            let commands = raw.allocate_command_buffers(&info.command_buffer_count(1))?;
            raw.begin_command_buffer(commands[0], &vk::CommandBufferBeginInfo::default())?;
            raw.cmd_pipeline_barrier(commands[0], all, all, flags, &[barrier], &[], transitions);
            record(commands[0]);
            raw.end_command_buffer(commands[0])?;
            let queue = raw.get_device_queue(self.device.queue_family(), 0);
            let submit = vk::SubmitInfo::default().command_buffers(&commands);
            raw.queue_submit(queue, &[submit], vk::Fence::null())?;
            raw.queue_wait_idle(queue)?;
            raw.free_command_buffers(self.command_pool, &commands);
        }
        Ok(())
    }
}

impl Canvas<Pipeline> for VulkanCanvas {
    fn draw(&mut self, pipelines: &[&Pipeline]) -> Result<bool> {
        let (raw, graphics) = (self.device.raw(), vk::PipelineBindPoint::GRAPHICS);
        let target = [vk::RenderingAttachmentInfo::default()
            .image_view(self.target)
            .image_layout(GENERAL)];
        let rendering = vk::RenderingInfo::default()
            .render_area(square(SIZE))
            .layer_count(1)
            .color_attachments(&target);
        let mut samples = [0_u32];
        // SAFETY: the pipelines are the material's, so the target, set and vertices fit them.
        unsafe {
            self.submit(&[], |commands| {
                raw.cmd_reset_query_pool(commands, self.queries, 0, 1);
                raw.cmd_begin_rendering(commands, &rendering);
                raw.cmd_begin_query(commands, self.queries, 0, vk::QueryControlFlags::empty());
                raw.cmd_bind_vertex_buffers(commands, 0, &[self.buffer], &[VERTICES_OFFSET as u64]);
                raw.cmd_set_scissor(commands, 0, &[square(SIZE)]);
                for (draw, pipeline) in pipelines.iter().enumerate() {
                    let ((x, y), side) = (cell(draw), CELL as f32);
                    let viewport = vk::Viewport::default().x(x).y(y).width(side).height(side);
                    raw.cmd_bind_pipeline(commands, graphics, pipeline.handle());
                    raw.cmd_bind_descriptor_sets(
                        commands,
                        graphics,
                        pipeline.layout(),
                        0,
                        &[self.set],
                        &[],
                    );
                    raw.cmd_set_viewport(commands, 0, &[viewport.max_depth(1.0)]);
                    raw.cmd_draw(commands, VERTICES.len() as u32, 1, 0, 0);
                }
                raw.cmd_end_query(commands, self.queries, 0);
                raw.cmd_end_rendering(commands);
            })?;
            raw.get_query_pool_results(self.queries, 0, &mut samples, vk::QueryResultFlags::WAIT)?;
        }
        Ok(samples[0] > 0)
    }

    fn pixels(&mut self) -> Result<Vec<u8>> {
        let (raw, target) = (self.device.raw(), self.images[0]);
        let layers = vk::ImageSubresourceLayers::default().aspect_mask(WHOLE_IMAGE.aspect_mask);
        let region = vk::BufferImageCopy::default()
            .buffer_offset(PIXELS_OFFSET as u64)
            .image_subresource(layers.layer_count(1))
            .image_extent(square(SIZE).extent.into());
        let to_host = vk::MemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::TRANSFER_WRITE)
            .dst_access_mask(vk::AccessFlags::HOST_READ);
        let (copy, host) = (
            vk::PipelineStageFlags::TRANSFER,
            vk::PipelineStageFlags::HOST,
        );
        // SAFETY: the buffer has room for the target there, and is read once the copy has ended.
        unsafe {
            self.submit(&[], |commands| {
                raw.cmd_copy_image_to_buffer(commands, target, GENERAL, self.buffer, &[region]);
                let flags = vk::DependencyFlags::empty();
                raw.cmd_pipeline_barrier(commands, copy, host, flags, &[to_host], &[], &[]);
            })?;
            Ok(std::slice::from_raw_parts(self.mapped.add(PIXELS_OFFSET), TARGET_BYTES).to_vec())
        }
    }
}

impl Drop for VulkanCanvas {
    fn drop(&mut self) {
        let raw = self.device.raw();
        // SAFETY: every submission was waited for, and destroying a null handle does nothing.
        unsafe {
            raw.destroy_command_pool(self.command_pool, None);
            raw.destroy_descriptor_pool(self.descriptor_pool, None);
            raw.destroy_query_pool(self.queries, None);
            raw.destroy_buffer(self.buffer, None);
            self.views
                .iter()
                .for_each(|&view| raw.destroy_image_view(view, None));
            self.images
                .iter()
                .for_each(|&image| raw.destroy_image(image, None));
            self.memory
                .iter()
                .for_each(|&memory| raw.free_memory(memory, None));
        }
    }
}

fn square(size: u32) -> vk::Rect2D {
    vk::Extent2D::default().width(size).height(size).into()
}
