//! The loader, the instance and the validation layer.

use std::ffi::{CStr, c_char, c_void};
use std::sync::{Arc, Mutex};

use ash::{ext, khr, vk};

use super::result::{During, lock};
use super::system;
use crate::{Error, Result};

const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";

/// What the validation layer has reported.
#[derive(Default)]
pub struct Messages(Mutex<Vec<String>>);

impl Messages {
    /// A fault in a frame repeats in every frame; the first reports are the useful ones.
    const KEPT: usize = 20;

    pub fn push(&self, message: String) {
        let mut all = lock(&self.0);
        if all.len() < Self::KEPT {
            all.push(message);
        }
    }

    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.0))
    }
}

pub struct Instance {
    pub raw: ash::Instance,
    pub messages: Arc<Messages>,
    /// Whether objects can be named and passes labelled.
    pub has_debug_utils: bool,
    messenger: Option<(ext::debug_utils::Instance, vk::DebugUtilsMessengerEXT)>,
    /// Keeps the loader's library open.
    #[cfg_attr(not(feature = "viewer"), expect(dead_code))]
    pub entry: ash::Entry,
}

impl Instance {
    pub fn new(validate: bool, window_extensions: &[*const c_char]) -> Result<Arc<Self>> {
        let entry = system::load_vulkan()?;
        // SAFETY: a query with no arguments.
        let offered = unsafe { entry.enumerate_instance_extension_properties(None) }.during("listing extensions")?;
        let has_debug_utils = lists(&offered, ext::debug_utils::NAME) || validate;
        // Without this, the loader hides layered drivers such as MoltenVK.
        let portable = lists(&offered, khr::portability_enumeration::NAME);

        let mut extensions = window_extensions.to_vec();
        extensions.extend(has_debug_utils.then_some(ext::debug_utils::NAME.as_ptr()));
        extensions.extend(portable.then_some(khr::portability_enumeration::NAME.as_ptr()));
        extensions.extend(validate.then_some(ext::validation_features::NAME.as_ptr()));
        let layers = Vec::from_iter(validate.then_some(VALIDATION_LAYER.as_ptr()));

        let messages = Arc::new(Messages::default());
        let application = vk::ApplicationInfo::default()
            .application_name(c"Rugose")
            .engine_name(c"Rugose")
            .api_version(vk::API_VERSION_1_3);
        let checks = [vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION];
        let mut features = vk::ValidationFeaturesEXT::default().enabled_validation_features(&checks);
        let mut info = vk::InstanceCreateInfo::default()
            .application_info(&application)
            .enabled_extension_names(&extensions)
            .enabled_layer_names(&layers);
        if portable {
            info = info.flags(vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR);
        }
        if validate {
            info = info.push_next(&mut features);
        }
        // SAFETY: all names are static C strings.
        let raw = unsafe { entry.create_instance(&info, None) }.or_else(explain_refusal)?;
        let mut instance = Self { raw, messages, has_debug_utils, messenger: None, entry: entry.clone() };
        if validate {
            instance.listen(&entry)?;
        }
        Ok(Arc::new(instance))
    }

    fn listen(&mut self, entry: &ash::Entry) -> Result<()> {
        use vk::{DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Type};
        // The loader's remarks about other vendors' drivers are of the GENERAL type, and no fault of ours.
        let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::WARNING | Severity::ERROR)
            .message_type(Type::VALIDATION | Type::PERFORMANCE)
            .pfn_user_callback(Some(record_message))
            .user_data(Arc::as_ptr(&self.messages).cast_mut().cast());
        let utils = ext::debug_utils::Instance::new(entry, &self.raw);
        // SAFETY: `self.messages` outlives the messenger, which `drop` destroys.
        let messenger = unsafe { utils.create_debug_utils_messenger(&info, None) }.during("the debug messenger")?;
        self.messenger = Some((utils, messenger));
        Ok(())
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: every child holds an `Arc` of the instance, so none is left.
        unsafe {
            if let Some((utils, messenger)) = &self.messenger {
                utils.destroy_debug_utils_messenger(*messenger, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}

pub fn lists(extensions: &[vk::ExtensionProperties], name: &CStr) -> bool {
    extensions.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name))
}

fn explain_refusal<T>(code: vk::Result) -> Result<T> {
    let reason = match code {
        vk::Result::ERROR_LAYER_NOT_PRESENT => {
            format!("the Vulkan validation layer is not installed; {}", system::LAYER_ADVICE)
        }
        vk::Result::ERROR_INCOMPATIBLE_DRIVER => format!("no Vulkan driver was found; {}", system::DRIVER_ADVICE),
        vk::Result::ERROR_EXTENSION_NOT_PRESENT => "no Vulkan driver here can present to this window system".into(),
        _ => return Err(code).during("creating the instance"),
    };
    Err(Error::Unsupported(reason))
}

unsafe extern "system" fn record_message(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    messages: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes valid data, and the pointer that `listen` gave it.
    let (text, messages) = unsafe { ((*data).message_as_c_str(), &*messages.cast::<Messages>()) };
    messages.push(text.unwrap_or_default().to_string_lossy().into_owned());
    vk::FALSE
}
