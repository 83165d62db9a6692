//! What the sensors say at one moment.

use serde::{Deserialize, Serialize};

/// What cannot be read is `None`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SensorReading {
    pub core_mhz: Option<f64>,
    pub memory_mhz: Option<f64>,
    pub temperature_c: Option<f64>,
    pub power_w: Option<f64>,
    /// Why the GPU is holding its clock down, such as "temperature" or "power limit".
    pub throttled: Option<Vec<String>>,
}
