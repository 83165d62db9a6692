//! How the layer joins the chain of calls from the program to the driver.
//!
//! The loader asks each layer for each function by name. A layer answers with a function of its own, or else with
//! whatever the next layer answers, and then costs that call nothing.

use std::ffi::{CStr, c_char, c_void};
use std::mem::transmute;
use std::sync::RwLock;

use ash::vk::{self, Handle};

use crate::chain::dispatch_key;
use crate::device::{Device, Next};
use crate::{chain, hooks, read, write};

/// The start of `VkLayerInstanceCreateInfo` and of `VkLayerDeviceCreateInfo`, which the loader adds to a `pNext` chain.
#[repr(C)]
struct LoaderInfo {
    s_type: vk::StructureType,
    p_next: *const c_void,
    function: u32,
    link: *const Link,
}

/// The way to the next layer. In an instance's link, the last field is another function.
#[repr(C)]
#[derive(Clone, Copy)]
struct Link {
    following: *const Link,
    instance_proc_addr: vk::PFN_vkGetInstanceProcAddr,
    device_proc_addr: vk::PFN_vkGetDeviceProcAddr,
}

#[derive(Clone)]
struct Instance {
    key: usize,
    proc_addr: vk::PFN_vkGetInstanceProcAddr,
    next: ash::Instance,
    api_version: u32,
}

static INSTANCES: RwLock<Vec<Instance>> = RwLock::new(Vec::new());

unsafe fn instance_of(handle: impl Handle) -> Option<Instance> {
    let key = dispatch_key(handle);
    read(&INSTANCES).iter().find(|instance| instance.key == key).cloned()
}

/// Takes this layer's link, and leaves the next one in its place.
unsafe fn take_link(chain: *const c_void, kind: vk::StructureType) -> Option<Link> {
    const LINK_INFO: u32 = 0;
    let mut all = chain::links(chain).map(|link| link as *mut LoaderInfo);
    let info = all.find(|&info| (*info).s_type == kind && (*info).function == LINK_INFO)?;
    let link = *(*info).link;
    (*info).link = link.following;
    Some(link)
}

unsafe extern "system" fn create_instance(
    info: &vk::InstanceCreateInfo,
    host: *const vk::AllocationCallbacks,
    made: &mut vk::Instance,
) -> vk::Result {
    let Some(link) = take_link(info.p_next, vk::StructureType::LOADER_INSTANCE_CREATE_INFO) else {
        return vk::Result::ERROR_INITIALIZATION_FAILED;
    };
    let proc_addr = link.instance_proc_addr;
    let create: vk::PFN_vkCreateInstance = transmute(proc_addr(vk::Instance::null(), c"vkCreateInstance".as_ptr()));
    let result = create(info, host, made);
    if result == vk::Result::SUCCESS {
        let next = ash::Instance::load(&ash::StaticFn { get_instance_proc_addr: proc_addr }, *made);
        let api_version = info.p_application_info.as_ref().map_or(0, |program| program.api_version);
        write(&INSTANCES).push(Instance { key: dispatch_key(*made), proc_addr, next, api_version });
    }
    result
}

unsafe extern "system" fn destroy_instance(handle: vk::Instance, host: *const vk::AllocationCallbacks) {
    let Some(instance) = instance_of(handle) else { return };
    write(&INSTANCES).retain(|other| other.key != instance.key);
    (instance.next.fp_v1_0().destroy_instance)(handle, host);
}

unsafe extern "system" fn create_device(
    physical: vk::PhysicalDevice,
    info: &vk::DeviceCreateInfo,
    host: *const vk::AllocationCallbacks,
    made: &mut vk::Device,
) -> vk::Result {
    let link = take_link(info.p_next, vk::StructureType::LOADER_DEVICE_CREATE_INFO);
    let Some((link, instance)) = link.zip(instance_of(physical)) else {
        return vk::Result::ERROR_INITIALIZATION_FAILED;
    };
    let properties = instance.next.get_physical_device_properties(physical);
    let api_version = instance.api_version.min(properties.api_version);

    // Some command buffers cannot reset queries, so the host must. Every device with Vulkan 1.2 can, but the feature
    // may be added only to a chain that says nothing of it.
    let in_all = chain::find::<vk::PhysicalDeviceVulkan12Features>(info.p_next).map(|all| all.host_query_reset);
    let alone = chain::find::<vk::PhysicalDeviceHostQueryResetFeatures>(info.p_next).map(|one| one.host_query_reset);
    let stated = in_all.or(alone);
    let resets_on_host = api_version >= vk::API_VERSION_1_2 && stated != Some(vk::FALSE);
    let mut feature = vk::PhysicalDeviceHostQueryResetFeatures::default().host_query_reset(true);
    let mut info = *info;
    if resets_on_host && stated.is_none() {
        feature.p_next = info.p_next.cast_mut();
        info.p_next = (&raw const feature).cast();
    }

    let create: vk::PFN_vkCreateDevice =
        transmute((link.instance_proc_addr)(instance.next.handle(), c"vkCreateDevice".as_ptr()));
    let result = create(physical, &info, host, made);
    if result == vk::Result::SUCCESS {
        let families = instance.next.get_physical_device_queue_family_properties(physical);
        let properties = vk::PhysicalDeviceProperties { api_version, ..properties };
        let next = load_next(&instance, *made, link.device_proc_addr);
        Device::add(next, &properties, families, resets_on_host);
    }
    result
}

/// Debug labels belong to an extension of the instance, so some loaders look for their functions there.
unsafe fn is_of_instance(name: *const c_char) -> bool {
    chain::text(name).contains("DebugUtils")
}

unsafe fn load_next(instance: &Instance, device: vk::Device, proc_addr: vk::PFN_vkGetDeviceProcAddr) -> Next {
    let address = |name: &CStr| proc_addr(device, name.as_ptr()).map_or(std::ptr::null(), |found| found as _);
    let hooked = |name: *const c_char| match proc_addr(device, name) {
        None if is_of_instance(name) => (instance.proc_addr)(instance.next.handle(), name),
        found => found,
    };
    Next { proc_addr, device: ash::Device::load_with(address, device), hooked: hooks::names().map(hooked).collect() }
}

unsafe fn untyped(function: *const ()) -> vk::PFN_vkVoidFunction {
    transmute(function)
}

/// `VkNegotiateLayerInterface`
#[repr(C)]
struct Negotiation {
    s_type: u32,
    p_next: *const c_void,
    version: u32,
    instance_proc_addr: Option<vk::PFN_vkGetInstanceProcAddr>,
    device_proc_addr: Option<vk::PFN_vkGetDeviceProcAddr>,
    physical_device_proc_addr: vk::PFN_vkVoidFunction,
}

/// The library's one export, which the loader calls first.
#[unsafe(export_name = "vkNegotiateLoaderLayerInterfaceVersion")]
unsafe extern "system" fn negotiate(terms: &mut Negotiation) -> vk::Result {
    terms.version = 2;
    terms.instance_proc_addr = Some(instance_proc_addr);
    terms.device_proc_addr = Some(device_proc_addr);
    terms.physical_device_proc_addr = None;
    vk::Result::SUCCESS
}

unsafe extern "system" fn instance_proc_addr(handle: vk::Instance, name: *const c_char) -> vk::PFN_vkVoidFunction {
    match CStr::from_ptr(name).to_bytes() {
        b"vkGetInstanceProcAddr" => untyped(instance_proc_addr as _),
        b"vkGetDeviceProcAddr" => untyped(device_proc_addr as _),
        b"vkCreateInstance" => untyped(create_instance as _),
        b"vkDestroyInstance" => untyped(destroy_instance as _),
        b"vkCreateDevice" => untyped(create_device as _),
        _ if handle.is_null() => None,
        name_bytes => {
            let next = (instance_of(handle)?.proc_addr)(handle, name)?;
            hooks::named(name_bytes).filter(|_| is_of_instance(name)).map_or(Some(next), |hook| untyped(hook))
        }
    }
}

unsafe extern "system" fn device_proc_addr(handle: vk::Device, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // A function that the driver lacks must stay missing, since programs test for that.
    let next = (Device::of(handle).next.proc_addr)(handle, name)?;
    match CStr::from_ptr(name).to_bytes() {
        b"vkGetDeviceProcAddr" => untyped(device_proc_addr as _),
        name => hooks::named(name).map_or(Some(next), |hook| untyped(hook)),
    }
}
