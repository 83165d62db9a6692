//! The files in which Linux's amdgpu, i915 and xe drivers show a GPU's sensors.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::reading::SensorReading;

/// The ends of the names of Intel's throttle files, each of which holds 0 or 1.
const INTEL_REASONS: [(&str, &[&str]); 3] = [
    ("power limit", &["pl1", "pl2", "pl4"]),
    ("temperature", &["thermal", "prochot", "ratl", "vr_thermalert"]),
    ("current limit", &["vr_tdc"]),
];

pub struct Sysfs {
    pub driver: &'static str,
    /// The file with the core clock, and how many of its units make a megahertz.
    core: (PathBuf, f64),
    hwmon: Option<PathBuf>,
    /// What comes before a reason in the path of a throttle file. amdgpu has no such files.
    throttle_prefix: Option<PathBuf>,
    /// Intel counts energy, so its power is the rise since the last reading.
    last_energy: Option<(Instant, f64)>,
}

fn number(path: &Path) -> Option<f64> {
    std::fs::read_to_string(path).ok()?.trim().parse().ok()
}

/// The entry of `folder` that is called `prefix` and a number.
fn numbered(folder: &Path, prefix: &str) -> Option<PathBuf> {
    let entries = folder.read_dir().ok()?.flatten();
    entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(prefix)).map(|entry| entry.path()).min()
}

impl Sysfs {
    /// `device` is the GPU's folder on the PCI bus.
    pub fn open(device: &Path) -> Option<Self> {
        let hwmon = numbered(&device.join("hwmon"), "hwmon");
        let card = numbered(&device.join("drm"), "card").unwrap_or(device.to_owned());
        let xe = device.join("tile0/gt0/freq0");
        let amd = hwmon.as_deref().unwrap_or(device).join("freq1_input");
        let drivers = [
            ("amdgpu", (amd, 1e6), None),
            ("i915", (card.join("gt_act_freq_mhz"), 1.0), Some(card.join("gt/gt0/throttle_reason_"))),
            ("xe", (xe.join("act_freq"), 1.0), Some(xe.join("throttle/reason_"))),
        ];
        let (driver, core, throttle_prefix) = drivers.into_iter().find(|(_, (file, _), _)| file.exists())?;
        Some(Self { driver, core, hwmon, throttle_prefix, last_energy: None })
    }

    /// The first of these hwmon files that can be read, divided by `scale`.
    fn hwmon(&self, names: &[&str], scale: f64) -> Option<f64> {
        names.iter().find_map(|name| number(&self.hwmon.as_ref()?.join(name))).map(|value| value / scale)
    }

    pub fn read(&mut self) -> SensorReading {
        let energy = self.hwmon(&["energy1_input", "energy2_input"], 1e6).map(|joules| (Instant::now(), joules));
        let rise = std::mem::replace(&mut self.last_energy, energy).zip(energy);
        let from_energy = rise.map(|((then, before), (now, after))| (after - before) / (now - then).as_secs_f64());
        SensorReading {
            // Intel's reads 0 while the GPU sleeps.
            core_mhz: number(&self.core.0).map(|value| value / self.core.1).filter(|&mhz| mhz > 0.0),
            memory_mhz: self.hwmon(&["freq2_input"], 1e6),
            temperature_c: self.hwmon(&["temp1_input", "temp2_input"], 1e3),
            power_w: self.hwmon(&["power1_average", "power1_input"], 1e6).or(from_energy.filter(|&watts| watts >= 0.0)),
            throttled: self.throttled(),
        }
    }

    fn throttled(&self) -> Option<Vec<String>> {
        let prefix = self.throttle_prefix.as_ref()?.display();
        let flag = |ending: &str| number(Path::new(&format!("{prefix}{ending}")));
        // A kernel that has the files at all has this one.
        flag("pl1")?;
        let active = INTEL_REASONS.iter().filter(|(_, endings)| endings.iter().any(|ending| flag(ending) == Some(1.0)));
        Some(active.map(|(reason, _)| reason.to_string()).collect())
    }
}

/// The trees are written from the kernel's documentation, not copied from hardware.
#[cfg(test)]
mod tests {
    use super::*;

    fn tree(files: &[(&str, &str)]) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, format!("{text}\n")).unwrap();
        }
        folder
    }

    #[test]
    fn amdgpu_is_read_in_its_own_units() {
        let folder = tree(&[
            ("hwmon/hwmon3/freq1_input", "2250000000"),
            ("hwmon/hwmon3/freq2_input", "1000000000"),
            ("hwmon/hwmon3/temp1_input", "64000"),
            ("hwmon/hwmon3/power1_average", "203000000"),
        ]);
        let mut files = Sysfs::open(folder.path()).unwrap();
        let expected = SensorReading {
            core_mhz: Some(2250.0),
            memory_mhz: Some(1000.0),
            temperature_c: Some(64.0),
            power_w: Some(203.0),
            throttled: None,
        };
        assert_eq!((files.driver, files.read()), ("amdgpu", expected));
    }

    #[test]
    fn i915_and_xe_give_their_clock_and_their_reasons() {
        for (driver, clock, prefix) in [
            ("i915", "drm/card1/gt_act_freq_mhz", "drm/card1/gt/gt0/throttle_reason_"),
            ("xe", "tile0/gt0/freq0/act_freq", "tile0/gt0/freq0/throttle/reason_"),
        ] {
            let folder = tree(&[(clock, "1300"), (&format!("{prefix}pl1"), "0"), (&format!("{prefix}prochot"), "1")]);
            let mut files = Sysfs::open(folder.path()).unwrap();
            let expected = SensorReading {
                core_mhz: Some(1300.0),
                throttled: Some(vec!["temperature".to_owned()]),
                ..Default::default()
            };
            assert_eq!((files.driver, files.read()), (driver, expected));
        }
    }

    #[test]
    fn power_is_the_rise_in_energy_and_another_driver_has_no_sensors() {
        let folder = tree(&[("tile0/gt0/freq0/act_freq", "0"), ("hwmon/hwmon0/energy1_input", "9000000000")]);
        let mut files = Sysfs::open(folder.path()).unwrap();
        assert_eq!(files.read(), SensorReading::default());
        files.last_energy = Some((Instant::now() - std::time::Duration::from_secs(100), 5000.0));
        assert!((files.read().power_w.unwrap() - 40.0).abs() < 2.0);
        assert!(Sysfs::open(tree(&[("drm/card0/dev", "226:0")]).path()).is_none());
    }
}
