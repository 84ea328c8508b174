//! Every feature structure that `ash` knows, with its members as the specification spells them.
//! Device records hold these names, so none may change.

use ash::vk::{self, TaggedStructure};

/// A structure that has only `VkBool32`s after its header.
pub(crate) struct Structure {
    pub name: &'static str,
    pub kind: vk::StructureType,
    pub features: &'static [&'static str],
}

/// The first list is `VkPhysicalDeviceFeatures`, which its wrapper lays out like the others.
macro_rules! structures {
    ($($core:ident)+; $($name:ident: $($feature:ident)+;)+) => {
        /// The first has the features of Vulkan 1.0.
        pub(crate) static STRUCTURES: &[Structure] = &[
            structure::<vk::PhysicalDeviceFeatures2<'_>>(
                "VkPhysicalDeviceFeatures",
                &[$(stringify!($core)),+],
            ),
            $(structure::<vk::$name<'_>>(
                concat!("Vk", stringify!($name)),
                &[$(stringify!($feature)),+],
            )),+
        ];
    };
}

const fn structure<T: TaggedStructure>(
    name: &'static str,
    features: &'static [&'static str],
) -> Structure {
    let bytes = size_of::<vk::BaseInStructure<'_>>() + features.len() * size_of::<vk::Bool32>();
    assert!(bytes.next_multiple_of(align_of::<T>()) == size_of::<T>());
    Structure {
        name,
        kind: T::STRUCTURE_TYPE,
        features,
    }
}

structures! {
    robustBufferAccess fullDrawIndexUint32 imageCubeArray independentBlend geometryShader
    tessellationShader sampleRateShading dualSrcBlend logicOp multiDrawIndirect
    drawIndirectFirstInstance depthClamp depthBiasClamp fillModeNonSolid depthBounds wideLines
    largePoints alphaToOne multiViewport samplerAnisotropy textureCompressionETC2
    textureCompressionASTC_LDR textureCompressionBC occlusionQueryPrecise pipelineStatisticsQuery
    vertexPipelineStoresAndAtomics fragmentStoresAndAtomics shaderTessellationAndGeometryPointSize
    shaderImageGatherExtended shaderStorageImageExtendedFormats shaderStorageImageMultisample
    shaderStorageImageReadWithoutFormat shaderStorageImageWriteWithoutFormat
    shaderUniformBufferArrayDynamicIndexing shaderSampledImageArrayDynamicIndexing
    shaderStorageBufferArrayDynamicIndexing shaderStorageImageArrayDynamicIndexing
    shaderClipDistance shaderCullDistance shaderFloat64 shaderInt64 shaderInt16
    shaderResourceResidency shaderResourceMinLod sparseBinding sparseResidencyBuffer
    sparseResidencyImage2D sparseResidencyImage3D sparseResidency2Samples sparseResidency4Samples
    sparseResidency8Samples sparseResidency16Samples sparseResidencyAliased variableMultisampleRate
    inheritedQueries;
    PhysicalDevice16BitStorageFeatures: storageBuffer16BitAccess uniformAndStorageBuffer16BitAccess
        storagePushConstant16 storageInputOutput16;
    PhysicalDevice4444FormatsFeaturesEXT: formatA4R4G4B4 formatA4B4G4R4;
    PhysicalDevice8BitStorageFeatures: storageBuffer8BitAccess uniformAndStorageBuffer8BitAccess
        storagePushConstant8;
    PhysicalDeviceASTCDecodeFeaturesEXT: decodeModeSharedExponent;
    PhysicalDeviceAccelerationStructureFeaturesKHR: accelerationStructure
        accelerationStructureCaptureReplay accelerationStructureIndirectBuild
        accelerationStructureHostCommands descriptorBindingAccelerationStructureUpdateAfterBind;
    PhysicalDeviceAddressBindingReportFeaturesEXT: reportAddressBinding;
    PhysicalDeviceAmigoProfilingFeaturesSEC: amigoProfiling;
    PhysicalDeviceAttachmentFeedbackLoopDynamicStateFeaturesEXT: attachmentFeedbackLoopDynamicState;
    PhysicalDeviceAttachmentFeedbackLoopLayoutFeaturesEXT: attachmentFeedbackLoopLayout;
    PhysicalDeviceBlendOperationAdvancedFeaturesEXT: advancedBlendCoherentOperations;
    PhysicalDeviceBorderColorSwizzleFeaturesEXT: borderColorSwizzle borderColorSwizzleFromImage;
    PhysicalDeviceBufferDeviceAddressFeatures: bufferDeviceAddress bufferDeviceAddressCaptureReplay
        bufferDeviceAddressMultiDevice;
    PhysicalDeviceBufferDeviceAddressFeaturesEXT: bufferDeviceAddress
        bufferDeviceAddressCaptureReplay bufferDeviceAddressMultiDevice;
    PhysicalDeviceClusterCullingShaderFeaturesHUAWEI: clustercullingShader
        multiviewClusterCullingShader;
    PhysicalDeviceCoherentMemoryFeaturesAMD: deviceCoherentMemory;
    PhysicalDeviceColorWriteEnableFeaturesEXT: colorWriteEnable;
    PhysicalDeviceComputeShaderDerivativesFeaturesNV: computeDerivativeGroupQuads
        computeDerivativeGroupLinear;
    PhysicalDeviceConditionalRenderingFeaturesEXT: conditionalRendering
        inheritedConditionalRendering;
    PhysicalDeviceCooperativeMatrixFeaturesKHR: cooperativeMatrix
        cooperativeMatrixRobustBufferAccess;
    PhysicalDeviceCooperativeMatrixFeaturesNV: cooperativeMatrix
        cooperativeMatrixRobustBufferAccess;
    PhysicalDeviceCopyMemoryIndirectFeaturesNV: indirectCopy;
    PhysicalDeviceCornerSampledImageFeaturesNV: cornerSampledImage;
    PhysicalDeviceCoverageReductionModeFeaturesNV: coverageReductionMode;
    PhysicalDeviceCubicClampFeaturesQCOM: cubicRangeClamp;
    PhysicalDeviceCubicWeightsFeaturesQCOM: selectableCubicWeights;
    PhysicalDeviceCudaKernelLaunchFeaturesNV: cudaKernelLaunchFeatures;
    PhysicalDeviceCustomBorderColorFeaturesEXT: customBorderColors customBorderColorWithoutFormat;
    PhysicalDeviceDedicatedAllocationImageAliasingFeaturesNV: dedicatedAllocationImageAliasing;
    PhysicalDeviceDepthBiasControlFeaturesEXT: depthBiasControl
        leastRepresentableValueForceUnormRepresentation floatRepresentation depthBiasExact;
    PhysicalDeviceDepthClampZeroOneFeaturesEXT: depthClampZeroOne;
    PhysicalDeviceDepthClipControlFeaturesEXT: depthClipControl;
    PhysicalDeviceDepthClipEnableFeaturesEXT: depthClipEnable;
    PhysicalDeviceDescriptorBufferFeaturesEXT: descriptorBuffer descriptorBufferCaptureReplay
        descriptorBufferImageLayoutIgnored descriptorBufferPushDescriptors;
    PhysicalDeviceDescriptorIndexingFeatures: shaderInputAttachmentArrayDynamicIndexing
        shaderUniformTexelBufferArrayDynamicIndexing shaderStorageTexelBufferArrayDynamicIndexing
        shaderUniformBufferArrayNonUniformIndexing shaderSampledImageArrayNonUniformIndexing
        shaderStorageBufferArrayNonUniformIndexing shaderStorageImageArrayNonUniformIndexing
        shaderInputAttachmentArrayNonUniformIndexing shaderUniformTexelBufferArrayNonUniformIndexing
        shaderStorageTexelBufferArrayNonUniformIndexing
        descriptorBindingUniformBufferUpdateAfterBind descriptorBindingSampledImageUpdateAfterBind
        descriptorBindingStorageImageUpdateAfterBind descriptorBindingStorageBufferUpdateAfterBind
        descriptorBindingUniformTexelBufferUpdateAfterBind
        descriptorBindingStorageTexelBufferUpdateAfterBind descriptorBindingUpdateUnusedWhilePending
        descriptorBindingPartiallyBound descriptorBindingVariableDescriptorCount
        runtimeDescriptorArray;
    PhysicalDeviceDescriptorPoolOverallocationFeaturesNV: descriptorPoolOverallocation;
    PhysicalDeviceDescriptorSetHostMappingFeaturesVALVE: descriptorSetHostMapping;
    PhysicalDeviceDeviceGeneratedCommandsComputeFeaturesNV: deviceGeneratedCompute
        deviceGeneratedComputePipelines deviceGeneratedComputeCaptureReplay;
    PhysicalDeviceDeviceGeneratedCommandsFeaturesNV: deviceGeneratedCommands;
    PhysicalDeviceDeviceMemoryReportFeaturesEXT: deviceMemoryReport;
    PhysicalDeviceDiagnosticsConfigFeaturesNV: diagnosticsConfig;
    PhysicalDeviceDisplacementMicromapFeaturesNV: displacementMicromap;
    PhysicalDeviceDynamicRenderingFeatures: dynamicRendering;
    PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR: dynamicRenderingLocalRead;
    PhysicalDeviceDynamicRenderingUnusedAttachmentsFeaturesEXT: dynamicRenderingUnusedAttachments;
    PhysicalDeviceExclusiveScissorFeaturesNV: exclusiveScissor;
    PhysicalDeviceExtendedDynamicState2FeaturesEXT: extendedDynamicState2
        extendedDynamicState2LogicOp extendedDynamicState2PatchControlPoints;
    PhysicalDeviceExtendedDynamicState3FeaturesEXT: extendedDynamicState3TessellationDomainOrigin
        extendedDynamicState3DepthClampEnable extendedDynamicState3PolygonMode
        extendedDynamicState3RasterizationSamples extendedDynamicState3SampleMask
        extendedDynamicState3AlphaToCoverageEnable extendedDynamicState3AlphaToOneEnable
        extendedDynamicState3LogicOpEnable extendedDynamicState3ColorBlendEnable
        extendedDynamicState3ColorBlendEquation extendedDynamicState3ColorWriteMask
        extendedDynamicState3RasterizationStream extendedDynamicState3ConservativeRasterizationMode
        extendedDynamicState3ExtraPrimitiveOverestimationSize extendedDynamicState3DepthClipEnable
        extendedDynamicState3SampleLocationsEnable extendedDynamicState3ColorBlendAdvanced
        extendedDynamicState3ProvokingVertexMode extendedDynamicState3LineRasterizationMode
        extendedDynamicState3LineStippleEnable extendedDynamicState3DepthClipNegativeOneToOne
        extendedDynamicState3ViewportWScalingEnable extendedDynamicState3ViewportSwizzle
        extendedDynamicState3CoverageToColorEnable extendedDynamicState3CoverageToColorLocation
        extendedDynamicState3CoverageModulationMode
        extendedDynamicState3CoverageModulationTableEnable
        extendedDynamicState3CoverageModulationTable extendedDynamicState3CoverageReductionMode
        extendedDynamicState3RepresentativeFragmentTestEnable
        extendedDynamicState3ShadingRateImageEnable;
    PhysicalDeviceExtendedDynamicStateFeaturesEXT: extendedDynamicState;
    PhysicalDeviceExtendedSparseAddressSpaceFeaturesNV: extendedSparseAddressSpace;
    PhysicalDeviceExternalFormatResolveFeaturesANDROID: externalFormatResolve;
    PhysicalDeviceExternalMemoryRDMAFeaturesNV: externalMemoryRDMA;
    PhysicalDeviceExternalMemoryScreenBufferFeaturesQNX: screenBufferImport;
    PhysicalDeviceFaultFeaturesEXT: deviceFault deviceFaultVendorBinary;
    PhysicalDeviceFragmentDensityMap2FeaturesEXT: fragmentDensityMapDeferred;
    PhysicalDeviceFragmentDensityMapFeaturesEXT: fragmentDensityMap fragmentDensityMapDynamic
        fragmentDensityMapNonSubsampledImages;
    PhysicalDeviceFragmentDensityMapOffsetFeaturesQCOM: fragmentDensityMapOffset;
    PhysicalDeviceFragmentShaderBarycentricFeaturesKHR: fragmentShaderBarycentric;
    PhysicalDeviceFragmentShaderInterlockFeaturesEXT: fragmentShaderSampleInterlock
        fragmentShaderPixelInterlock fragmentShaderShadingRateInterlock;
    PhysicalDeviceFragmentShadingRateEnumsFeaturesNV: fragmentShadingRateEnums
        supersampleFragmentShadingRates noInvocationFragmentShadingRates;
    PhysicalDeviceFragmentShadingRateFeaturesKHR: pipelineFragmentShadingRate
        primitiveFragmentShadingRate attachmentFragmentShadingRate;
    PhysicalDeviceFrameBoundaryFeaturesEXT: frameBoundary;
    PhysicalDeviceGlobalPriorityQueryFeaturesKHR: globalPriorityQuery;
    PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT: graphicsPipelineLibrary;
    PhysicalDeviceHostImageCopyFeaturesEXT: hostImageCopy;
    PhysicalDeviceHostQueryResetFeatures: hostQueryReset;
    PhysicalDeviceImage2DViewOf3DFeaturesEXT: image2DViewOf3D sampler2DViewOf3D;
    PhysicalDeviceImageCompressionControlFeaturesEXT: imageCompressionControl;
    PhysicalDeviceImageCompressionControlSwapchainFeaturesEXT: imageCompressionControlSwapchain;
    PhysicalDeviceImageProcessing2FeaturesQCOM: textureBlockMatch2;
    PhysicalDeviceImageProcessingFeaturesQCOM: textureSampleWeighted textureBoxFilter
        textureBlockMatch;
    PhysicalDeviceImageRobustnessFeatures: robustImageAccess;
    PhysicalDeviceImageSlicedViewOf3DFeaturesEXT: imageSlicedViewOf3D;
    PhysicalDeviceImageViewMinLodFeaturesEXT: minLod;
    PhysicalDeviceImagelessFramebufferFeatures: imagelessFramebuffer;
    PhysicalDeviceIndexTypeUint8FeaturesKHR: indexTypeUint8;
    PhysicalDeviceInheritedViewportScissorFeaturesNV: inheritedViewportScissor2D;
    PhysicalDeviceInlineUniformBlockFeatures: inlineUniformBlock
        descriptorBindingInlineUniformBlockUpdateAfterBind;
    PhysicalDeviceInvocationMaskFeaturesHUAWEI: invocationMask;
    PhysicalDeviceLegacyDitheringFeaturesEXT: legacyDithering;
    PhysicalDeviceLineRasterizationFeaturesKHR: rectangularLines bresenhamLines smoothLines
        stippledRectangularLines stippledBresenhamLines stippledSmoothLines;
    PhysicalDeviceLinearColorAttachmentFeaturesNV: linearColorAttachment;
    PhysicalDeviceMaintenance4Features: maintenance4;
    PhysicalDeviceMaintenance5FeaturesKHR: maintenance5;
    PhysicalDeviceMaintenance6FeaturesKHR: maintenance6;
    PhysicalDeviceMapMemoryPlacedFeaturesEXT: memoryMapPlaced memoryMapRangePlaced
        memoryUnmapReserve;
    PhysicalDeviceMemoryDecompressionFeaturesNV: memoryDecompression;
    PhysicalDeviceMemoryPriorityFeaturesEXT: memoryPriority;
    PhysicalDeviceMeshShaderFeaturesEXT: taskShader meshShader multiviewMeshShader
        primitiveFragmentShadingRateMeshShader meshShaderQueries;
    PhysicalDeviceMeshShaderFeaturesNV: taskShader meshShader;
    PhysicalDeviceMultiDrawFeaturesEXT: multiDraw;
    PhysicalDeviceMultisampledRenderToSingleSampledFeaturesEXT: multisampledRenderToSingleSampled;
    PhysicalDeviceMultiviewFeatures: multiview multiviewGeometryShader multiviewTessellationShader;
    PhysicalDeviceMultiviewPerViewRenderAreasFeaturesQCOM: multiviewPerViewRenderAreas;
    PhysicalDeviceMultiviewPerViewViewportsFeaturesQCOM: multiviewPerViewViewports;
    PhysicalDeviceMutableDescriptorTypeFeaturesEXT: mutableDescriptorType;
    PhysicalDeviceNestedCommandBufferFeaturesEXT: nestedCommandBuffer nestedCommandBufferRendering
        nestedCommandBufferSimultaneousUse;
    PhysicalDeviceNonSeamlessCubeMapFeaturesEXT: nonSeamlessCubeMap;
    PhysicalDeviceOpacityMicromapFeaturesEXT: micromap micromapCaptureReplay micromapHostCommands;
    PhysicalDeviceOpticalFlowFeaturesNV: opticalFlow;
    PhysicalDevicePageableDeviceLocalMemoryFeaturesEXT: pageableDeviceLocalMemory;
    PhysicalDevicePerStageDescriptorSetFeaturesNV: perStageDescriptorSet dynamicPipelineLayout;
    PhysicalDevicePerformanceQueryFeaturesKHR: performanceCounterQueryPools
        performanceCounterMultipleQueryPools;
    PhysicalDevicePipelineCreationCacheControlFeatures: pipelineCreationCacheControl;
    PhysicalDevicePipelineExecutablePropertiesFeaturesKHR: pipelineExecutableInfo;
    PhysicalDevicePipelineLibraryGroupHandlesFeaturesEXT: pipelineLibraryGroupHandles;
    PhysicalDevicePipelinePropertiesFeaturesEXT: pipelinePropertiesIdentifier;
    PhysicalDevicePipelineProtectedAccessFeaturesEXT: pipelineProtectedAccess;
    PhysicalDevicePipelineRobustnessFeaturesEXT: pipelineRobustness;
    PhysicalDevicePortabilitySubsetFeaturesKHR: constantAlphaColorBlendFactors events
        imageViewFormatReinterpretation imageViewFormatSwizzle imageView2DOn3DImage
        multisampleArrayImage mutableComparisonSamplers pointPolygons samplerMipLodBias
        separateStencilMaskRef shaderSampleRateInterpolationFunctions tessellationIsolines
        tessellationPointMode triangleFans vertexAttributeAccessBeyondStride;
    PhysicalDevicePresentBarrierFeaturesNV: presentBarrier;
    PhysicalDevicePresentIdFeaturesKHR: presentId;
    PhysicalDevicePresentWaitFeaturesKHR: presentWait;
    PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT: primitiveTopologyListRestart
        primitiveTopologyPatchListRestart;
    PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT: primitivesGeneratedQuery
        primitivesGeneratedQueryWithRasterizerDiscard primitivesGeneratedQueryWithNonZeroStreams;
    PhysicalDevicePrivateDataFeatures: privateData;
    PhysicalDeviceProtectedMemoryFeatures: protectedMemory;
    PhysicalDeviceProvokingVertexFeaturesEXT: provokingVertexLast
        transformFeedbackPreservesProvokingVertex;
    PhysicalDeviceRGBA10X6FormatsFeaturesEXT: formatRgba10x6WithoutYCbCrSampler;
    PhysicalDeviceRasterizationOrderAttachmentAccessFeaturesEXT:
        rasterizationOrderColorAttachmentAccess rasterizationOrderDepthAttachmentAccess
        rasterizationOrderStencilAttachmentAccess;
    PhysicalDeviceRawAccessChainsFeaturesNV: shaderRawAccessChains;
    PhysicalDeviceRayQueryFeaturesKHR: rayQuery;
    PhysicalDeviceRayTracingInvocationReorderFeaturesNV: rayTracingInvocationReorder;
    PhysicalDeviceRayTracingMaintenance1FeaturesKHR: rayTracingMaintenance1
        rayTracingPipelineTraceRaysIndirect2;
    PhysicalDeviceRayTracingMotionBlurFeaturesNV: rayTracingMotionBlur
        rayTracingMotionBlurPipelineTraceRaysIndirect;
    PhysicalDeviceRayTracingPipelineFeaturesKHR: rayTracingPipeline
        rayTracingPipelineShaderGroupHandleCaptureReplay
        rayTracingPipelineShaderGroupHandleCaptureReplayMixed rayTracingPipelineTraceRaysIndirect
        rayTraversalPrimitiveCulling;
    PhysicalDeviceRayTracingPositionFetchFeaturesKHR: rayTracingPositionFetch;
    PhysicalDeviceRayTracingValidationFeaturesNV: rayTracingValidation;
    PhysicalDeviceRelaxedLineRasterizationFeaturesIMG: relaxedLineRasterization;
    PhysicalDeviceRenderPassStripedFeaturesARM: renderPassStriped;
    PhysicalDeviceRepresentativeFragmentTestFeaturesNV: representativeFragmentTest;
    PhysicalDeviceRobustness2FeaturesEXT: robustBufferAccess2 robustImageAccess2 nullDescriptor;
    PhysicalDeviceSamplerYcbcrConversionFeatures: samplerYcbcrConversion;
    PhysicalDeviceScalarBlockLayoutFeatures: scalarBlockLayout;
    PhysicalDeviceSchedulingControlsFeaturesARM: schedulingControls;
    PhysicalDeviceSeparateDepthStencilLayoutsFeatures: separateDepthStencilLayouts;
    PhysicalDeviceShaderAtomicFloat16VectorFeaturesNV: shaderFloat16VectorAtomics;
    PhysicalDeviceShaderAtomicFloat2FeaturesEXT: shaderBufferFloat16Atomics
        shaderBufferFloat16AtomicAdd shaderBufferFloat16AtomicMinMax shaderBufferFloat32AtomicMinMax
        shaderBufferFloat64AtomicMinMax shaderSharedFloat16Atomics shaderSharedFloat16AtomicAdd
        shaderSharedFloat16AtomicMinMax shaderSharedFloat32AtomicMinMax
        shaderSharedFloat64AtomicMinMax shaderImageFloat32AtomicMinMax
        sparseImageFloat32AtomicMinMax;
    PhysicalDeviceShaderAtomicFloatFeaturesEXT: shaderBufferFloat32Atomics
        shaderBufferFloat32AtomicAdd shaderBufferFloat64Atomics shaderBufferFloat64AtomicAdd
        shaderSharedFloat32Atomics shaderSharedFloat32AtomicAdd shaderSharedFloat64Atomics
        shaderSharedFloat64AtomicAdd shaderImageFloat32Atomics shaderImageFloat32AtomicAdd
        sparseImageFloat32Atomics sparseImageFloat32AtomicAdd;
    PhysicalDeviceShaderAtomicInt64Features: shaderBufferInt64Atomics shaderSharedInt64Atomics;
    PhysicalDeviceShaderClockFeaturesKHR: shaderSubgroupClock shaderDeviceClock;
    PhysicalDeviceShaderCoreBuiltinsFeaturesARM: shaderCoreBuiltins;
    PhysicalDeviceShaderDemoteToHelperInvocationFeatures: shaderDemoteToHelperInvocation;
    PhysicalDeviceShaderDrawParametersFeatures: shaderDrawParameters;
    PhysicalDeviceShaderEarlyAndLateFragmentTestsFeaturesAMD: shaderEarlyAndLateFragmentTests;
    PhysicalDeviceShaderEnqueueFeaturesAMDX: shaderEnqueue;
    PhysicalDeviceShaderExpectAssumeFeaturesKHR: shaderExpectAssume;
    PhysicalDeviceShaderFloat16Int8Features: shaderFloat16 shaderInt8;
    PhysicalDeviceShaderFloatControls2FeaturesKHR: shaderFloatControls2;
    PhysicalDeviceShaderImageAtomicInt64FeaturesEXT: shaderImageInt64Atomics
        sparseImageInt64Atomics;
    PhysicalDeviceShaderImageFootprintFeaturesNV: imageFootprint;
    PhysicalDeviceShaderIntegerDotProductFeatures: shaderIntegerDotProduct;
    PhysicalDeviceShaderIntegerFunctions2FeaturesINTEL: shaderIntegerFunctions2;
    PhysicalDeviceShaderMaximalReconvergenceFeaturesKHR: shaderMaximalReconvergence;
    PhysicalDeviceShaderModuleIdentifierFeaturesEXT: shaderModuleIdentifier;
    PhysicalDeviceShaderObjectFeaturesEXT: shaderObject;
    PhysicalDeviceShaderQuadControlFeaturesKHR: shaderQuadControl;
    PhysicalDeviceShaderSMBuiltinsFeaturesNV: shaderSMBuiltins;
    PhysicalDeviceShaderSubgroupExtendedTypesFeatures: shaderSubgroupExtendedTypes;
    PhysicalDeviceShaderSubgroupRotateFeaturesKHR: shaderSubgroupRotate
        shaderSubgroupRotateClustered;
    PhysicalDeviceShaderSubgroupUniformControlFlowFeaturesKHR: shaderSubgroupUniformControlFlow;
    PhysicalDeviceShaderTerminateInvocationFeatures: shaderTerminateInvocation;
    PhysicalDeviceShaderTileImageFeaturesEXT: shaderTileImageColorReadAccess
        shaderTileImageDepthReadAccess shaderTileImageStencilReadAccess;
    PhysicalDeviceShadingRateImageFeaturesNV: shadingRateImage shadingRateCoarseSampleOrder;
    PhysicalDeviceSubgroupSizeControlFeatures: subgroupSizeControl computeFullSubgroups;
    PhysicalDeviceSubpassMergeFeedbackFeaturesEXT: subpassMergeFeedback;
    PhysicalDeviceSubpassShadingFeaturesHUAWEI: subpassShading;
    PhysicalDeviceSwapchainMaintenance1FeaturesEXT: swapchainMaintenance1;
    PhysicalDeviceSynchronization2Features: synchronization2;
    PhysicalDeviceTexelBufferAlignmentFeaturesEXT: texelBufferAlignment;
    PhysicalDeviceTextureCompressionASTCHDRFeatures: textureCompressionASTC_HDR;
    PhysicalDeviceTilePropertiesFeaturesQCOM: tileProperties;
    PhysicalDeviceTimelineSemaphoreFeatures: timelineSemaphore;
    PhysicalDeviceTransformFeedbackFeaturesEXT: transformFeedback geometryStreams;
    PhysicalDeviceUniformBufferStandardLayoutFeatures: uniformBufferStandardLayout;
    PhysicalDeviceVariablePointersFeatures: variablePointersStorageBuffer variablePointers;
    PhysicalDeviceVertexAttributeDivisorFeaturesKHR: vertexAttributeInstanceRateDivisor
        vertexAttributeInstanceRateZeroDivisor;
    PhysicalDeviceVertexInputDynamicStateFeaturesEXT: vertexInputDynamicState;
    PhysicalDeviceVideoMaintenance1FeaturesKHR: videoMaintenance1;
    PhysicalDeviceVulkan11Features: storageBuffer16BitAccess uniformAndStorageBuffer16BitAccess
        storagePushConstant16 storageInputOutput16 multiview multiviewGeometryShader
        multiviewTessellationShader variablePointersStorageBuffer variablePointers protectedMemory
        samplerYcbcrConversion shaderDrawParameters;
    PhysicalDeviceVulkan12Features: samplerMirrorClampToEdge drawIndirectCount
        storageBuffer8BitAccess uniformAndStorageBuffer8BitAccess storagePushConstant8
        shaderBufferInt64Atomics shaderSharedInt64Atomics shaderFloat16 shaderInt8
        descriptorIndexing shaderInputAttachmentArrayDynamicIndexing
        shaderUniformTexelBufferArrayDynamicIndexing shaderStorageTexelBufferArrayDynamicIndexing
        shaderUniformBufferArrayNonUniformIndexing shaderSampledImageArrayNonUniformIndexing
        shaderStorageBufferArrayNonUniformIndexing shaderStorageImageArrayNonUniformIndexing
        shaderInputAttachmentArrayNonUniformIndexing shaderUniformTexelBufferArrayNonUniformIndexing
        shaderStorageTexelBufferArrayNonUniformIndexing
        descriptorBindingUniformBufferUpdateAfterBind descriptorBindingSampledImageUpdateAfterBind
        descriptorBindingStorageImageUpdateAfterBind descriptorBindingStorageBufferUpdateAfterBind
        descriptorBindingUniformTexelBufferUpdateAfterBind
        descriptorBindingStorageTexelBufferUpdateAfterBind descriptorBindingUpdateUnusedWhilePending
        descriptorBindingPartiallyBound descriptorBindingVariableDescriptorCount
        runtimeDescriptorArray samplerFilterMinmax scalarBlockLayout imagelessFramebuffer
        uniformBufferStandardLayout shaderSubgroupExtendedTypes separateDepthStencilLayouts
        hostQueryReset timelineSemaphore bufferDeviceAddress bufferDeviceAddressCaptureReplay
        bufferDeviceAddressMultiDevice vulkanMemoryModel vulkanMemoryModelDeviceScope
        vulkanMemoryModelAvailabilityVisibilityChains shaderOutputViewportIndex shaderOutputLayer
        subgroupBroadcastDynamicId;
    PhysicalDeviceVulkan13Features: robustImageAccess inlineUniformBlock
        descriptorBindingInlineUniformBlockUpdateAfterBind pipelineCreationCacheControl privateData
        shaderDemoteToHelperInvocation shaderTerminateInvocation subgroupSizeControl
        computeFullSubgroups synchronization2 textureCompressionASTC_HDR
        shaderZeroInitializeWorkgroupMemory dynamicRendering shaderIntegerDotProduct maintenance4;
    PhysicalDeviceVulkanMemoryModelFeatures: vulkanMemoryModel vulkanMemoryModelDeviceScope
        vulkanMemoryModelAvailabilityVisibilityChains;
    PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR: workgroupMemoryExplicitLayout
        workgroupMemoryExplicitLayoutScalarBlockLayout workgroupMemoryExplicitLayout8BitAccess
        workgroupMemoryExplicitLayout16BitAccess;
    PhysicalDeviceYcbcr2Plane444FormatsFeaturesEXT: ycbcr2plane444Formats;
    PhysicalDeviceYcbcrDegammaFeaturesQCOM: ycbcrDegamma;
    PhysicalDeviceYcbcrImageArraysFeaturesEXT: ycbcrImageArrays;
    PhysicalDeviceZeroInitializeWorkgroupMemoryFeatures: shaderZeroInitializeWorkgroupMemory;
}
