//! The three commands that create pipelines, with their batches, flags and deferred operations.

use std::ptr::{self, NonNull};
use std::slice;
use std::time::Instant;

use ash::vk::{self, Handle, PipelineCreationFeedbackFlags as Feedback};
use bumpalo::Bump;

use super::Transparent;
use super::serving::{Direct, Effort, Served};
use crate::Description;
use crate::backend::Foreign;
use crate::create_info::{PipelineInfo, multisample_state};
use crate::native::lent::Owner;
use crate::native::{Caller, Converted};
use crate::state::flags;
use crate::structure::Writer;

/// A creation that the driver has deferred, and will write the handles of later.
pub(super) struct Deferred {
    pipelines: NonNull<vk::Pipeline>,
    descriptions: Vec<Converted<Description>>,
    are_libraries: Vec<bool>,
}

// SAFETY: Vulkan lets any thread complete the operation, and keeps the array alive until then.
unsafe impl Send for Deferred {}

/// The create-info of any kind of pipeline.
trait Info<'a>: Copy {
    fn erased(self) -> PipelineInfo<'a>;
    /// Names the base pipeline by its handle, if it is named by its place in the batch.
    fn with_base_from(self, earlier: &[vk::Pipeline]) -> Self;
    /// Only a graphics pipeline has one.
    fn set_multisample_state(&mut self, state: *const vk::PipelineMultisampleStateCreateInfo<'a>);
}

macro_rules! infos {
    ($($kind:ident($info:ident $(, $multisample:ident)?)),+) => {$(
        impl<'a> Info<'a> for vk::$info<'a> {
            fn erased(self) -> PipelineInfo<'a> {
                PipelineInfo::$kind(self)
            }

            fn with_base_from(mut self, earlier: &[vk::Pipeline]) -> Self {
                let place = usize::try_from(self.base_pipeline_index).ok();
                if let Some(&base) = place.and_then(|place| earlier.get(place)) {
                    self.base_pipeline_handle = base;
                    self.base_pipeline_index = -1;
                    if base.is_null() {
                        self.flags &= !vk::PipelineCreateFlags::DERIVATIVE;
                    }
                }
                self
            }

            fn set_multisample_state(&mut self, _state: *const vk::PipelineMultisampleStateCreateInfo<'a>) {
                $(self.$multisample = _state;)?
            }
        }
    )+};
}

infos!(
    Graphics(GraphicsPipelineCreateInfo, p_multisample_state),
    Compute(ComputePipelineCreateInfo),
    RayTracing(RayTracingPipelineCreateInfoKHR)
);

/// The arguments that every create-info of a call shares.
#[derive(Clone, Copy)]
struct Call<'a> {
    own_cache: vk::PipelineCache,
    allocator: Option<&'a vk::AllocationCallbacks<'a>>,
}

impl Call<'_> {
    fn raw_allocator(&self) -> *const vk::AllocationCallbacks<'_> {
        self.allocator.map_or(ptr::null(), ptr::from_ref)
    }
}

impl Transparent<'_> {
    /// `vkCreateGraphicsPipelines`.
    ///
    /// # Safety
    ///
    /// As for that command. `pipelines` is as long as `infos`.
    pub unsafe fn create_graphics_pipelines(
        self,
        own_cache: vk::PipelineCache,
        infos: &[vk::GraphicsPipelineCreateInfo<'_>],
        allocator: Option<&vk::AllocationCallbacks<'_>>,
        pipelines: &mut [vk::Pipeline],
    ) -> vk::Result {
        let (device, call) = (
            self.backend().device(),
            Call {
                own_cache,
                allocator,
            },
        );
        let create = device.fp_v1_0().create_graphics_pipelines;
        // SAFETY: the caller's contract, which holds for each create-info alone.
        unsafe {
            self.create_each(call, infos, pipelines, |info, made| {
                create(
                    device.handle(),
                    own_cache,
                    1,
                    info,
                    call.raw_allocator(),
                    made,
                )
            })
        }
    }

    /// `vkCreateComputePipelines`.
    ///
    /// # Safety
    ///
    /// As for that command. `pipelines` is as long as `infos`.
    pub unsafe fn create_compute_pipelines(
        self,
        own_cache: vk::PipelineCache,
        infos: &[vk::ComputePipelineCreateInfo<'_>],
        allocator: Option<&vk::AllocationCallbacks<'_>>,
        pipelines: &mut [vk::Pipeline],
    ) -> vk::Result {
        let (device, call) = (
            self.backend().device(),
            Call {
                own_cache,
                allocator,
            },
        );
        let create = device.fp_v1_0().create_compute_pipelines;
        // SAFETY: the caller's contract, which holds for each create-info alone.
        unsafe {
            self.create_each(call, infos, pipelines, |info, made| {
                create(
                    device.handle(),
                    own_cache,
                    1,
                    info,
                    call.raw_allocator(),
                    made,
                )
            })
        }
    }

    /// `vkCreateRayTracingPipelinesKHR`. A deferred call completes at once if each of its pipelines
    /// has a binary. If it does not, follow it with [`finish_deferred`](Self::finish_deferred).
    ///
    /// # Safety
    ///
    /// As for that command. `pipelines` is as long as `infos`.
    pub unsafe fn create_ray_tracing_pipelines(
        self,
        operation: vk::DeferredOperationKHR,
        own_cache: vk::PipelineCache,
        infos: &[vk::RayTracingPipelineCreateInfoKHR<'_>],
        allocator: Option<&vk::AllocationCallbacks<'_>>,
        pipelines: &mut [vk::Pipeline],
    ) -> vk::Result {
        let Some(commands) = self.backend().ray_tracing_commands() else {
            return vk::Result::ERROR_EXTENSION_NOT_PRESENT;
        };
        let call = Call {
            own_cache,
            allocator,
        };
        let create = commands.fp().create_ray_tracing_pipelines_khr;
        // SAFETY: the caller's contract, which holds for each create-info alone.
        unsafe {
            let driver = |operation, infos: &[_], made| {
                let (count, allocator) = (infos.len() as u32, call.raw_allocator());
                create(
                    commands.device(),
                    operation,
                    own_cache,
                    count,
                    infos.as_ptr(),
                    allocator,
                    made,
                )
            };
            let at_once = |pipelines| {
                self.create_each(call, infos, pipelines, |info, made| {
                    driver(
                        vk::DeferredOperationKHR::null(),
                        slice::from_ref(info),
                        ptr::from_mut(made),
                    )
                })
            };
            if operation.is_null() {
                return at_once(pipelines);
            }
            let descriptions = Vec::from_iter(infos.iter().map(|it| self.describe(&it.erased())));
            let has_binary = |it: &Description| self.cache.blob(it.key()).is_some();
            if descriptions
                .iter()
                .all(|it| it.as_ref().is_ok_and(has_binary))
            {
                return match at_once(pipelines) {
                    vk::Result::SUCCESS => vk::Result::OPERATION_NOT_DEFERRED_KHR,
                    other => other,
                };
            }
            pipelines.fill(vk::Pipeline::null());
            let deferred = Deferred {
                pipelines: NonNull::from(pipelines).cast(),
                descriptions,
                are_libraries: infos.iter().map(|it| it.erased().is_library()).collect(),
            };
            let result = driver(operation, infos, deferred.pipelines.as_ptr());
            self.tracked().deferred.lock().insert(operation, deferred);
            if result != vk::Result::OPERATION_DEFERRED_KHR {
                self.finish_deferred(operation);
            }
            result
        }
    }

    /// Records the pipelines of a deferred creation. Any other operation is ignored.
    ///
    /// # Safety
    ///
    /// The operation is complete, and the application has not heard so yet: the array of its
    /// pipelines still exists.
    pub unsafe fn finish_deferred(self, operation: vk::DeferredOperationKHR) {
        // Held to the end, so that no other thread reports completion before the handles are known.
        let mut all = self.tracked().deferred.lock();
        let Some(deferred) = all.remove(&operation) else {
            return;
        };
        for (place, description) in deferred.descriptions.into_iter().enumerate() {
            // SAFETY: the caller's contract, and there is one handle for each description.
            let pipeline = unsafe { deferred.pipelines.add(place).read() };
            if !pipeline.is_null() {
                self.count_made(self.direct(description.as_ref()));
                self.register(pipeline, description, deferred.are_libraries[place]);
            }
        }
    }

    /// Call this before destroying a deferred operation.
    pub fn unregister_deferred(self, operation: vk::DeferredOperationKHR) {
        self.tracked().deferred.lock().remove(&operation);
    }

    /// # Safety
    ///
    /// As for the command that takes `infos`, which `driver` calls with one.
    unsafe fn create_each<'i, I: Info<'i>>(
        self,
        call: Call<'_>,
        infos: &[I],
        pipelines: &mut [vk::Pipeline],
        driver: impl Fn(&I, &mut vk::Pipeline) -> vk::Result,
    ) -> vk::Result {
        pipelines.fill(vk::Pipeline::null());
        let mut overall = vk::Result::SUCCESS;
        for (place, info) in infos.iter().enumerate() {
            let (earlier, rest) = pipelines.split_at_mut(place);
            let erased = info.erased();
            // SAFETY: the caller's contract.
            let (created, flags) = unsafe {
                let flags = erased.flags();
                let directly = |description: Option<&Description>| {
                    let (mut info, arena) = (*info, Bump::new());
                    if flags & flags::DERIVATIVE != 0 {
                        info = info.with_base_from(earlier);
                    }
                    // Libraries that are linked must spell it alike, and we may have made the others.
                    let state = description.map(Description::state);
                    if let Some(state) = state.filter(|it| it.is_or_has_library())
                        && let Some(ours) = multisample_state(Writer::new(&arena), state)
                    {
                        info.set_multisample_state(ptr::from_ref(ours).cast());
                    }
                    let mut made = vk::Pipeline::null();
                    driver(&info, &mut made).result_with_success(made)
                };
                (self.create_one(call, &erased, directly), flags)
            };
            match created {
                Ok(pipeline) => rest[0] = pipeline,
                Err(result) => {
                    // An error outranks the news that a compile is required.
                    if overall.as_raw() >= 0 {
                        overall = result;
                    }
                    if flags & flags::EARLY_RETURN != 0 {
                        break;
                    }
                }
            }
        }
        overall
    }

    /// # Safety
    ///
    /// As for the command that takes `info`, which `directly` gives to the driver.
    unsafe fn create_one(
        self,
        call: Call<'_>,
        info: &PipelineInfo<'_>,
        directly: impl FnOnce(Option<&Description>) -> Result<vk::Pipeline, vk::Result>,
    ) -> Result<vk::Pipeline, vk::Result> {
        let (since, registry) = (Instant::now(), &self.backend().registry);
        let own_cache = self.tracked().own_caches.get(call.own_cache);
        // SAFETY: the caller's contract.
        let (description, flags) = unsafe { (self.describe(info), info.flags()) };
        let effort = match &own_cache {
            _ if flags & flags::FAIL_IF_COMPILING != 0 => Effort::IfReady,
            Some(own_cache) if own_cache.began_with_entries() => Effort::NoCompile,
            _ => Effort::Compile,
        };
        let served = match &description {
            // SAFETY: the caller's contract.
            Ok(description) if flags & flags::CAPTURES == 0 => unsafe {
                let foreign = Foreign::of_pipeline(self.backend(), info, call.allocator);
                let foreign = foreign.with_modules(description.state(), info);
                self.serve(description, &foreign, effort)
            },
            other => Served::Direct(self.direct(other.as_ref())),
        };
        let directly = || directly(description.as_ref().ok());
        let was_compiled = matches!(served, Served::Compiled(_));
        let is_ours = !matches!(served, Served::Direct(_));
        let pipeline = match served {
            Served::Warmed(warmed) => {
                let handle = warmed.handle();
                registry.lent.lend(handle, Owner::Cached(warmed));
                handle
            }
            Served::Loaded(objects) | Served::Compiled(objects) => objects.pipeline(),
            Served::Direct(Direct::Unrecorded(reason)) if effort != Effort::IfReady => {
                self.cache.create_unrecorded("", reason, directly)?
            }
            Served::Direct(direct) => directly().inspect(|_| self.count_made(direct))?,
        };
        if let (Ok(description), true) = (&description, is_ours) {
            let was_there = own_cache.is_some_and(|it| it.add(description.key()));
            let mut feedback = Feedback::VALID;
            if was_there && !was_compiled {
                feedback |= Feedback::APPLICATION_PIPELINE_CACHE_HIT;
            }
            // SAFETY: the caller's contract.
            unsafe { info.give_feedback(feedback, since.elapsed()) };
        }
        // SAFETY: the caller's contract.
        self.register(pipeline, description, unsafe { info.is_library() });
        Ok(pipeline)
    }

    /// # Safety
    ///
    /// `info` is valid.
    unsafe fn describe(self, info: &PipelineInfo<'_>) -> Converted<Description> {
        // SAFETY: the caller's contract.
        unsafe { self.backend().registry.pipeline(info, Caller::Unaware) }
    }

    fn register(
        self,
        pipeline: vk::Pipeline,
        description: Converted<Description>,
        is_library: bool,
    ) {
        if let Ok(description) = &description {
            self.remember(pipeline, description.key());
        }
        if is_library {
            let libraries = &self.backend().registry.libraries;
            libraries.insert(pipeline, description);
        }
    }
}
