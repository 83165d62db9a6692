//! Reads a GPU's clocks, temperature, power and throttle reasons. Vulkan has no call for any of them.

mod nvml;
mod reading;
mod sysfs;

use std::path::Path;

use nvml::Nvml;
pub use reading::SensorReading;
use sysfs::Sysfs;

/// What tells one GPU from another outside Vulkan.
#[derive(Debug, Clone, Default)]
pub struct DeviceIdentity {
    pub uuid: [u8; 16],
    /// As in `0000:03:00.0`.
    pub pci_address: Option<String>,
}

pub enum Sensors {
    Nvml(Nvml),
    Sysfs(Sysfs),
}

impl Sensors {
    /// `None` where nothing here tells of this GPU.
    pub fn open(device: &DeviceIdentity) -> Option<Self> {
        let in_files = || Sysfs::open(&Path::new("/sys/bus/pci/devices").join(device.pci_address.as_ref()?));
        in_files().map(Self::Sysfs).or_else(|| Nvml::open(&device.uuid).map(Self::Nvml))
    }

    pub fn source(&self) -> &'static str {
        match self {
            Self::Nvml(_) => "NVML",
            Self::Sysfs(files) => files.driver,
        }
    }

    pub fn read(&mut self) -> SensorReading {
        match self {
            Self::Nvml(library) => library.read(),
            Self::Sysfs(files) => files.read(),
        }
    }
}
