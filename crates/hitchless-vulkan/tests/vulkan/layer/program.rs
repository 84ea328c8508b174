//! A compute program on plain Vulkan.

use std::io::Cursor;

use ash::vk::{self, DescriptorType, ShaderStageFlags as Stages};

use crate::fixtures::COMPUTE;

const AMD: u32 = 0x1002;
pub const NO_CACHE: vk::PipelineCache = vk::PipelineCache::null();

/// An instance, a device on RADV if that is there, and what its pipelines share.
pub struct Program {
    pub instance: ash::Instance,
    pub device: ash::Device,
    module: vk::ShaderModule,
    set_layout: vk::DescriptorSetLayout,
    layout: vk::PipelineLayout,
    _entry: ash::Entry,
}

/// One pipeline of a batch.
#[derive(Clone, Copy, Default)]
pub struct Wanted {
    /// Of its specialisation constant. It has none with 0.
    pub value: u32,
    pub flags: vk::PipelineCreateFlags,
    pub base: Option<i32>,
}

/// What came of it.
#[derive(Debug, Clone, Copy)]
pub struct Made {
    pub pipeline: vk::Pipeline,
    pub feedback: vk::PipelineCreationFeedbackFlags,
}

pub fn wanted(value: u32, flags: vk::PipelineCreateFlags) -> Wanted {
    let base = None;
    Wanted { value, flags, base }
}

impl Program {
    pub fn new() -> Self {
        Self::of_version(vk::API_VERSION_1_3)
    }

    pub fn of_version(version: u32) -> Self {
        let application = vk::ApplicationInfo::default().api_version(version);
        let extensions = [ash::ext::debug_utils::NAME.as_ptr()];
        let info = vk::InstanceCreateInfo::default()
            .application_info(&application)
            .enabled_extension_names(&extensions);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let mut features = vk::PhysicalDeviceVulkan13Features::default()
            .private_data(true)
            .pipeline_creation_cache_control(true);
        let mut device_info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
        if version >= vk::API_VERSION_1_3 {
            device_info = device_info.push_next(&mut features);
        }
        let code = ash::util::read_spv(&mut Cursor::new(COMPUTE)).unwrap();
        let bindings = [vk::DescriptorSetLayoutBinding::default()
            .descriptor_type(DescriptorType::STORAGE_BUFFER)
            .descriptor_count(1)
            .stage_flags(Stages::COMPUTE)];
        // SAFETY: each create-info is valid, and the validation layer agrees.
        unsafe {
            let entry = ash::Entry::load().unwrap();
            let instance = entry.create_instance(&info, None).unwrap();
            let all = instance.enumerate_physical_devices().unwrap().into_iter();
            let best =
                all.min_by_key(|&it| instance.get_physical_device_properties(it).vendor_id != AMD);
            let device = (instance.create_device(best.unwrap(), &device_info, None)).unwrap();
            let module = vk::ShaderModuleCreateInfo::default().code(&code);
            let set = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            let sets = [device.create_descriptor_set_layout(&set, None).unwrap()];
            let layout = vk::PipelineLayoutCreateInfo::default().set_layouts(&sets);
            Self {
                module: device.create_shader_module(&module, None).unwrap(),
                set_layout: sets[0],
                layout: device.create_pipeline_layout(&layout, None).unwrap(),
                instance,
                device,
                _entry: entry,
            }
        }
    }

    /// One call for all of `batch`, with feedback.
    pub fn batch(
        &self,
        cache: vk::PipelineCache,
        batch: &[Wanted],
        allocator: Option<&vk::AllocationCallbacks<'_>>,
    ) -> (vk::Result, Vec<Made>) {
        let mut feedback = vec![vk::PipelineCreationFeedback::default(); batch.len()];
        let asked = feedback.iter_mut();
        let mut asked = Vec::from_iter(asked.map(|it| {
            vk::PipelineCreationFeedbackCreateInfo::default().pipeline_creation_feedback(it)
        }));
        let mut stage_feedback = vec![[vk::PipelineCreationFeedback::default()]; batch.len()];
        for (asked, stages) in asked.iter_mut().zip(&mut stage_feedback) {
            *asked = asked.pipeline_stage_creation_feedbacks(stages);
        }
        let (result, pipelines) = self.with_infos(batch, |infos| {
            for (info, asked) in infos.iter_mut().zip(&asked) {
                info.p_next = std::ptr::from_ref(asked).cast();
            }
            // SAFETY: the create-infos are valid.
            match unsafe {
                self.device
                    .create_compute_pipelines(cache, infos, allocator)
            } {
                Ok(pipelines) => (vk::Result::SUCCESS, pipelines),
                Err((pipelines, result)) => (result, pipelines),
            }
        });
        let made = pipelines.into_iter().zip(feedback);
        let made = made.map(|(pipeline, feedback)| Made {
            pipeline,
            feedback: feedback.flags,
        });
        (result, made.collect())
    }

    fn with_infos<T>(
        &self,
        batch: &[Wanted],
        create: impl FnOnce(&mut [vk::ComputePipelineCreateInfo<'_>]) -> T,
    ) -> T {
        let entries = [vk::SpecializationMapEntry::default().constant_id(3).size(4)];
        let values = Vec::from_iter(batch.iter().map(|it| it.value.to_ne_bytes()));
        let constants = vk::SpecializationInfo::default().map_entries(&entries);
        let constants = Vec::from_iter(values.iter().map(|value| constants.data(value)));
        let stage = vk::PipelineShaderStageCreateInfo::default()
            .stage(Stages::COMPUTE)
            .module(self.module)
            .name(c"main");
        create(&mut Vec::from_iter(batch.iter().zip(&constants).map(
            |(wanted, constants)| {
                vk::ComputePipelineCreateInfo::default()
                    .flags(wanted.flags)
                    .stage(match wanted.value {
                        0 => stage,
                        _ => stage.specialization_info(constants),
                    })
                    .layout(self.layout)
                    .base_pipeline_index(wanted.base.unwrap_or(-1))
            },
        )))
    }

    /// With nothing that Vulkan 1.0 lacks.
    pub fn create(&self, value: u32) -> vk::Pipeline {
        self.with_infos(&[wanted(value, Default::default())], |infos| {
            // SAFETY: the create-info is valid.
            unsafe { self.device.create_compute_pipelines(NO_CACHE, infos, None) }.unwrap()[0]
        })
    }

    pub fn destroy(&self, pipeline: vk::Pipeline) {
        // SAFETY: it is this device's, and nothing has been submitted.
        unsafe { self.device.destroy_pipeline(pipeline, None) };
    }

    pub fn create_and_destroy(&self, values: impl IntoIterator<Item = u32>) {
        for value in values {
            self.destroy(self.create(value));
        }
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        // SAFETY: each is destroyed once, after what was made from it.
        unsafe {
            self.device.destroy_pipeline_layout(self.layout, None);
            (self.device).destroy_descriptor_set_layout(self.set_layout, None);
            self.device.destroy_shader_module(self.module, None);
            self.device.destroy_device(None);
            self.instance.destroy_instance(None);
        }
    }
}
