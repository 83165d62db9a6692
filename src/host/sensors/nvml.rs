//! NVIDIA's management library, which comes with the driver and is loaded at run time. Seven of its functions
//! are used, which is too few to pay for building the `nvml-wrapper` crate.

use std::ffi::{CString, c_char, c_int, c_uint, c_void};

use libloading::Library;

use super::reading::SensorReading;

const SUCCESS: c_int = 0;
const GRAPHICS_CLOCK: c_int = 0;
const MEMORY_CLOCK: c_int = 2;
const DIE_TEMPERATURE: c_int = 0;
/// The bits of `nvmlClocksThrottleReasons`. Idling, and clocks that the user has fixed, are no throttling.
const REASONS: [(u64, &str); 4] =
    [(0x4, "power limit"), (0x8, "hardware slowdown"), (0x20 | 0x40, "temperature"), (0x80, "power brake")];

type Handle = *mut c_void;

pub struct Nvml {
    library: Library,
    device: Handle,
}

impl Nvml {
    /// NVML and Vulkan have the same UUID for a GPU.
    pub fn open(uuid: &[u8; 16]) -> Option<Self> {
        let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
        let groups = [&uuid[..4], &uuid[4..6], &uuid[6..8], &uuid[8..10], &uuid[10..]].map(hex);
        let name = CString::new(format!("GPU-{}", groups.join("-"))).ok()?;
        // SAFETY: the driver's library is trusted, and these are the signatures that nvml.h declares.
        unsafe {
            let library = Library::new(if cfg!(windows) { "nvml.dll" } else { "libnvidia-ml.so.1" }).ok()?;
            if library.get::<unsafe extern "C" fn() -> c_int>(b"nvmlInit_v2").ok()?() != SUCCESS {
                return None;
            }
            let mut nvml = Self { library, device: std::ptr::null_mut() };
            let find = nvml
                .library
                .get::<unsafe extern "C" fn(*const c_char, *mut Handle) -> c_int>(b"nvmlDeviceGetHandleByUUID");
            let status = find.ok()?(name.as_ptr(), &mut nvml.device);
            (status == SUCCESS).then_some(nvml)
        }
    }

    pub fn read(&self) -> SensorReading {
        // SAFETY: nvml.h declares these functions with these types of result.
        let (milliwatts, bits) = unsafe {
            (
                self.value::<c_uint>(b"nvmlDeviceGetPowerUsage"),
                self.value::<u64>(b"nvmlDeviceGetCurrentClocksThrottleReasons"),
            )
        };
        let reasons =
            |bits: u64| REASONS.iter().filter(|(mask, _)| bits & mask != 0).map(|(_, name)| name.to_string()).collect();
        // SAFETY: both functions take a selector, and give an unsigned int.
        unsafe {
            SensorReading {
                core_mhz: self.selected(b"nvmlDeviceGetClockInfo", GRAPHICS_CLOCK),
                memory_mhz: self.selected(b"nvmlDeviceGetClockInfo", MEMORY_CLOCK),
                temperature_c: self.selected(b"nvmlDeviceGetTemperature", DIE_TEMPERATURE),
                power_w: milliwatts.map(|milliwatts| f64::from(milliwatts) / 1e3),
                throttled: bits.map(reasons),
            }
        }
    }

    /// # Safety
    /// The function takes a device, and a pointer to a `T`.
    unsafe fn value<T: Default>(&self, function: &[u8]) -> Option<T> {
        let mut value = T::default();
        // SAFETY: the caller has vouched for the signature.
        let status = unsafe {
            self.library.get::<unsafe extern "C" fn(Handle, *mut T) -> c_int>(function).ok()?(self.device, &mut value)
        };
        (status == SUCCESS).then_some(value)
    }

    /// # Safety
    /// The function takes a device, a selector, and a pointer to an unsigned int.
    unsafe fn selected(&self, function: &[u8], selector: c_int) -> Option<f64> {
        type Query = unsafe extern "C" fn(Handle, c_int, *mut c_uint) -> c_int;
        let mut value: c_uint = 0;
        // SAFETY: the caller has vouched for the signature.
        let status = unsafe { self.library.get::<Query>(function).ok()?(self.device, selector, &mut value) };
        (status == SUCCESS).then_some(value.into())
    }
}

impl Drop for Nvml {
    fn drop(&mut self) {
        // SAFETY: the library was started, and is not used again.
        let _ = unsafe {
            self.library.get::<unsafe extern "C" fn() -> c_int>(b"nvmlShutdown").map(|shut_down| shut_down())
        };
    }
}
