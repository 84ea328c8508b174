//! Turns on everything that a pipeline written for another application may need.

use std::ffi::CStr;

use ash::vk;

use super::instance::Instance;
use crate::Error;
use crate::backend::{Failure, Identity};

/// Extensions with no features of their own. None depends on more than Vulkan 1.1.
const PLAIN: &[&CStr] = &[
    c"VK_AMD_gcn_shader",
    c"VK_AMD_shader_ballot",
    c"VK_AMD_shader_explicit_vertex_parameter",
    c"VK_AMD_shader_trinary_minmax",
    c"VK_EXT_conservative_rasterization",
    c"VK_EXT_pipeline_creation_feedback",
    c"VK_EXT_post_depth_coverage",
    c"VK_EXT_shader_stencil_export",
    c"VK_EXT_shader_subgroup_ballot",
    c"VK_EXT_shader_subgroup_vote",
    c"VK_EXT_shader_viewport_index_layer",
    c"VK_GOOGLE_decorate_string",
    c"VK_GOOGLE_hlsl_functionality1",
    c"VK_GOOGLE_user_type",
    c"VK_KHR_deferred_host_operations",
    c"VK_KHR_push_descriptor",
    c"VK_KHR_shader_non_semantic_info",
];

/// Calls `create` with a create-info that has the features and extensions, and no queue.
///
/// # Safety
///
/// `physical_device` is of `instance`.
pub(super) unsafe fn with_all<T>(
    instance: &Instance,
    physical_device: vk::PhysicalDevice,
    create: impl FnOnce(vk::DeviceCreateInfo<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    let raw = &instance.raw;
    // SAFETY: the caller's contract.
    let (identity, available) = unsafe {
        (
            Identity::read(raw, instance.version, physical_device),
            raw.enumerate_device_extension_properties(physical_device),
        )
    };
    let available = available.named("vkEnumerateDeviceExtensionProperties")?;
    let has = |name| {
        available
            .iter()
            .any(|it| it.extension_name_as_c_str() == Ok(name))
    };
    let minor = vk::api_version_minor(identity.usable_version);
    if minor == 0 {
        let name = identity.device_name();
        return Err(Error::Unsupported(format!("{name} lacks Vulkan 1.1")));
    }
    let mut names = Vec::from_iter(PLAIN.iter().filter(|name| has(name)).map(|it| it.as_ptr()));

    let mut v11 = vk::PhysicalDeviceVulkan11Features::default();
    let mut v12 = vk::PhysicalDeviceVulkan12Features::default();
    let mut v13 = vk::PhysicalDeviceVulkan13Features::default();
    let mut chain: Vec<&mut dyn vk::ExtendsPhysicalDeviceFeatures2> = Vec::new();
    if minor >= 2 {
        chain.push(&mut v11);
        chain.push(&mut v12);
    }
    if minor >= 3 {
        chain.push(&mut v13);
    }
    /// Each line is the minor versions of Vulkan, an extension and its features.
    macro_rules! extensions {
        ($($versions:expr, $name:literal, $features:ident;)+) => {$(
            let mut features = vk::$features::default();
            if $versions.contains(&minor) && has($name) {
                names.push($name.as_ptr());
                chain.push(&mut features);
            }
        )+};
    }
    extensions! {
        1.., c"VK_KHR_portability_subset", PhysicalDevicePortabilitySubsetFeaturesKHR;
        2..3, c"VK_KHR_dynamic_rendering", PhysicalDeviceDynamicRenderingFeatures;
        2..3, c"VK_KHR_synchronization2", PhysicalDeviceSynchronization2Features;
        2..3, c"VK_EXT_extended_dynamic_state", PhysicalDeviceExtendedDynamicStateFeaturesEXT;
        2..3, c"VK_EXT_extended_dynamic_state2", PhysicalDeviceExtendedDynamicState2FeaturesEXT;
        2..3, c"VK_EXT_shader_demote_to_helper_invocation",
            PhysicalDeviceShaderDemoteToHelperInvocationFeatures;
        2.., c"VK_EXT_fragment_shader_interlock", PhysicalDeviceFragmentShaderInterlockFeaturesEXT;
        2.., c"VK_EXT_mesh_shader", PhysicalDeviceMeshShaderFeaturesEXT;
        2.., c"VK_EXT_primitive_topology_list_restart",
            PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT;
        2.., c"VK_EXT_shader_atomic_float", PhysicalDeviceShaderAtomicFloatFeaturesEXT;
        2.., c"VK_EXT_shader_atomic_float2", PhysicalDeviceShaderAtomicFloat2FeaturesEXT;
        2.., c"VK_EXT_shader_image_atomic_int64", PhysicalDeviceShaderImageAtomicInt64FeaturesEXT;
        3.., c"VK_EXT_shader_module_identifier", PhysicalDeviceShaderModuleIdentifierFeaturesEXT;
        2.., c"VK_EXT_transform_feedback", PhysicalDeviceTransformFeedbackFeaturesEXT;
        2.., c"VK_KHR_acceleration_structure", PhysicalDeviceAccelerationStructureFeaturesKHR;
        2.., c"VK_KHR_cooperative_matrix", PhysicalDeviceCooperativeMatrixFeaturesKHR;
        2.., c"VK_KHR_fragment_shader_barycentric",
            PhysicalDeviceFragmentShaderBarycentricFeaturesKHR;
        2.., c"VK_KHR_fragment_shading_rate", PhysicalDeviceFragmentShadingRateFeaturesKHR;
        2.., c"VK_KHR_ray_query", PhysicalDeviceRayQueryFeaturesKHR;
        2.., c"VK_KHR_ray_tracing_pipeline", PhysicalDeviceRayTracingPipelineFeaturesKHR;
        2.., c"VK_KHR_shader_clock", PhysicalDeviceShaderClockFeaturesKHR;
        2.., c"VK_KHR_workgroup_memory_explicit_layout",
            PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR;
        2.., c"VK_NV_compute_shader_derivatives", PhysicalDeviceComputeShaderDerivativesFeaturesNV;
    }
    let mut all = vk::PhysicalDeviceFeatures2::default();
    for features in chain {
        all = all.push_next(features);
    }
    // SAFETY: the device has each structure in the chain. The walk keeps to each one's own type.
    unsafe {
        raw.get_physical_device_features2(physical_device, &mut all);
        all.features.robust_buffer_access = vk::FALSE;
        let mut link = all.p_next.cast::<vk::BaseOutStructure<'_>>();
        while !link.is_null() {
            if (*link).s_type == vk::StructureType::PHYSICAL_DEVICE_VULKAN_1_3_FEATURES {
                (*link.cast::<vk::PhysicalDeviceVulkan13Features<'_>>()).robust_image_access =
                    vk::FALSE;
            }
            link = (*link).p_next;
        }
    }
    let info = vk::DeviceCreateInfo::default().enabled_extension_names(&names);
    create(info.push_next(&mut all))
}
