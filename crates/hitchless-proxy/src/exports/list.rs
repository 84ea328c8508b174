// The exports of Windows 10's `d3d12.dll`, for `mod.rs` and the build script. A forwarded one has
// the value that it returns where the system's DLL lacks it.
exports! {
    99 Ordinal99 unnamed E_NOTIMPL.0;
    100 GetBehaviorValue forwarded E_NOTIMPL.0;
    101 D3D12CreateDevice hooked crate::factories::create_device;
    102 D3D12GetDebugInterface forwarded E_NOTIMPL.0;
    103 SetAppCompatStringPointer forwarded 0;
    104 D3D12CoreCreateLayeredDevice forwarded E_NOTIMPL.0;
    105 D3D12CoreGetLayeredDeviceSize forwarded 0;
    106 D3D12CoreRegisterLayers forwarded E_NOTIMPL.0;
    107 D3D12CreateRootSignatureDeserializer forwarded E_NOTIMPL.0;
    108 D3D12CreateVersionedRootSignatureDeserializer forwarded E_NOTIMPL.0;
    109 D3D12DeviceRemovedExtendedData data;
    110 D3D12EnableExperimentalFeatures forwarded E_NOTIMPL.0;
    111 D3D12GetInterface hooked crate::factories::get_interface;
    112 D3D12PIXEventsReplaceBlock forwarded 0;
    113 D3D12PIXGetThreadInfo forwarded 0;
    114 D3D12PIXNotifyWakeFromFenceSignal forwarded 0;
    115 D3D12PIXReportCounter forwarded 0;
    116 D3D12SerializeRootSignature forwarded E_NOTIMPL.0;
    117 D3D12SerializeVersionedRootSignature forwarded E_NOTIMPL.0;
}
