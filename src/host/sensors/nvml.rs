//! NVIDIA's management library, which comes with the driver and is loaded at run time.

use nvml_wrapper::bitmasks::device::ThrottleReasons;
use nvml_wrapper::enum_wrappers::device::{Clock, TemperatureSensor};

use super::reading::SensorReading;

/// Idling, and clocks that the user has fixed, are no throttling.
const REASONS: [(ThrottleReasons, &str); 4] = [
    (ThrottleReasons::SW_POWER_CAP, "power limit"),
    (ThrottleReasons::HW_SLOWDOWN, "hardware slowdown"),
    (ThrottleReasons::SW_THERMAL_SLOWDOWN.union(ThrottleReasons::HW_THERMAL_SLOWDOWN), "temperature"),
    (ThrottleReasons::HW_POWER_BRAKE_SLOWDOWN, "power brake"),
];

pub struct Nvml {
    library: Box<nvml_wrapper::Nvml>,
    uuid: String,
}

impl Nvml {
    /// NVML and Vulkan have the same UUID for a GPU.
    pub fn open(uuid: &[u8; 16]) -> Option<Self> {
        let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
        let groups = [&uuid[..4], &uuid[4..6], &uuid[6..8], &uuid[8..10], &uuid[10..]].map(hex);
        let uuid = format!("GPU-{}", groups.join("-"));
        let library = Box::new(nvml_wrapper::Nvml::init().ok()?);
        library.device_by_uuid(uuid.as_str()).ok()?;
        Some(Self { library, uuid })
    }

    pub fn read(&self) -> SensorReading {
        let Ok(device) = self.library.device_by_uuid(self.uuid.as_str()) else { return SensorReading::default() };
        let names = |found: ThrottleReasons| -> Vec<String> {
            REASONS.iter().filter(|(reason, _)| found.intersects(*reason)).map(|(_, name)| name.to_string()).collect()
        };
        SensorReading {
            core_mhz: device.clock_info(Clock::Graphics).ok().map(f64::from),
            memory_mhz: device.clock_info(Clock::Memory).ok().map(f64::from),
            temperature_c: device.temperature(TemperatureSensor::Gpu).ok().map(f64::from),
            power_w: device.power_usage().ok().map(|milliwatts| f64::from(milliwatts) / 1e3),
            throttled: device.current_throttle_reasons().ok().map(names),
        }
    }
}
