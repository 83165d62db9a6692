//! The Vulkan loader, the instance and the validation layer.

use std::ffi::{CStr, c_char, c_void};
use std::sync::{Arc, Mutex, PoisonError};

use ash::{ext, khr, vk};

use super::call::{call, explain};
use crate::error::{Result, failure, how_to_install};
use crate::flags::VALIDATE;

const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";
pub const NO_DRIVER: &str = if cfg!(windows) {
    "no Vulkan driver was found; install the newest driver from your GPU's maker"
} else if cfg!(target_os = "macos") {
    "no Vulkan driver was found; install the Vulkan SDK, which has MoltenVK, from https://vulkan.lunarg.com"
} else {
    "no Vulkan driver was found; install your GPU's, or a software one (on Debian: apt install mesa-vulkan-drivers)"
};

/// What the validation layer has said.
pub type Messages = Arc<Mutex<Vec<String>>>;

pub struct Instance {
    pub entry: ash::Entry,
    pub raw: ash::Instance,
    pub has_debug_utils: bool,
    pub messages: Messages,
    messenger: Option<vk::DebugUtilsMessengerEXT>,
}

pub fn lists(available: &[vk::ExtensionProperties], name: &CStr) -> bool {
    available.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name))
}

impl Instance {
    pub fn new(api_version: u32, validate: bool, window_extensions: &[*const c_char]) -> Result<Self> {
        let entry = super::loader::load()?;
        // SAFETY: no layer is named.
        let available = call("list extensions", || unsafe { entry.enumerate_instance_extension_properties(None) })?;
        let has_debug_utils = lists(&available, ext::debug_utils::NAME);
        // Without this, the loader hides MoltenVK.
        let portability = lists(&available, khr::portability_enumeration::NAME);
        let optional = [
            (has_debug_utils || validate, ext::debug_utils::NAME),
            (portability, khr::portability_enumeration::NAME),
            (validate, ext::validation_features::NAME),
        ];
        let mut extensions: Vec<*const c_char> = window_extensions.to_vec();
        extensions.extend(optional.iter().filter(|(wanted, _)| *wanted).map(|(_, name)| name.as_ptr()));

        let messages = Messages::default();
        let mut messenger = messenger_info(&messages);
        let mut checks = vk::ValidationFeaturesEXT::default()
            .enabled_validation_features(&[vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION]);
        let layers = [VALIDATION_LAYER.as_ptr()];
        let application = vk::ApplicationInfo::default().application_name(c"normlab").api_version(api_version);
        let mut info =
            vk::InstanceCreateInfo::default().application_info(&application).enabled_extension_names(&extensions);
        if portability {
            info = info.flags(vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR);
        }
        if validate {
            info = info.enabled_layer_names(&layers).push_next(&mut checks).push_next(&mut messenger);
        }
        // SAFETY: all that `info` points to outlives the call, and `messages` outlives the instance.
        let created = call("start Vulkan", || Ok(unsafe { entry.create_instance(&info, None) }))?;
        let raw = created.map_err(|result| match result {
            vk::Result::ERROR_INCOMPATIBLE_DRIVER => failure!("{NO_DRIVER}"),
            vk::Result::ERROR_LAYER_NOT_PRESENT => {
                failure!("{VALIDATE} needs the Vulkan validation layer ({})", how_to_install("vulkan-validationlayers"))
            }
            vk::Result::ERROR_EXTENSION_NOT_PRESENT => {
                failure!("no Vulkan driver here can draw to this window system; `normlab render` needs no window")
            }
            other => explain("start Vulkan", other),
        })?;
        let mut instance = Self { entry, raw, has_debug_utils, messages, messenger: None };
        if validate {
            let (debug, info) = (instance.debug_utils(), messenger_info(&instance.messages));
            // SAFETY: the extension is enabled, and `messages` outlives the messenger.
            instance.messenger = Some(call("listen to the validation layer", || unsafe {
                debug.create_debug_utils_messenger(&info, None)
            })?);
        }
        Ok(instance)
    }

    fn debug_utils(&self) -> ext::debug_utils::Instance {
        ext::debug_utils::Instance::new(&self.entry, &self.raw)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: the device and the surface hold the instance alive, so both are gone.
        unsafe {
            if let Some(messenger) = self.messenger {
                self.debug_utils().destroy_debug_utils_messenger(messenger, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}

fn messenger_info(messages: &Messages) -> vk::DebugUtilsMessengerCreateInfoEXT<'static> {
    use vk::{DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind};
    vk::DebugUtilsMessengerCreateInfoEXT::default()
        .message_severity(Severity::WARNING | Severity::ERROR)
        .message_type(Kind::VALIDATION | Kind::PERFORMANCE)
        .pfn_user_callback(Some(on_message))
        .user_data(Arc::as_ptr(messages).cast_mut().cast())
}

unsafe extern "system" fn on_message(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    messages: *mut c_void,
) -> vk::Bool32 {
    const MOST_KEPT: usize = 20;
    // SAFETY: the layer passes valid data, and the pointer that `messenger_info` gave it.
    let (text, messages) = unsafe { ((*data).message_as_c_str(), &*messages.cast::<Mutex<Vec<String>>>()) };
    let mut messages = messages.lock().unwrap_or_else(PoisonError::into_inner);
    if messages.len() < MOST_KEPT {
        messages.push(text.unwrap_or_default().to_string_lossy().into_owned());
    }
    #[cfg(test)]
    crate::testing::note_validation_message(text.unwrap_or_default());
    vk::FALSE
}
