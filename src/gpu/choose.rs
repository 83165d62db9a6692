//! The choices made from an [`Adapter`]: device, queue, memory type, depth format and samples.

use ash::vk::{self, MemoryPropertyFlags as Memory};

use super::adapter::{Adapter, DEPTH_FORMATS, DeviceKind};
use super::instance::NO_DRIVER;
use super::memory::Place;
use crate::error::{Result, failure, suggest, usage_error};
use crate::flags::{DEVICE, MSAA};

/// What is asked of a device.
#[derive(Debug, Clone, Copy, Default)]
pub struct Wish<'a> {
    /// An index, or a part of a name.
    pub named: Option<&'a str>,
    /// Its work will be timed, so that even a software driver is better than no timestamps.
    pub timed: bool,
    /// The indices of devices that have been tried, and have failed.
    pub failed: &'a [usize],
}

impl Adapter {
    pub fn choose(adapters: &[Self], wish: Wish) -> Result<usize> {
        let wanted = wish.named;
        let named = |&index: &usize| match wanted.map(|wanted| (wanted.parse::<usize>(), wanted.to_lowercase())) {
            None => true,
            // A number past the last index may be a model number, such as 4090.
            Some((Ok(number), _)) if number < adapters.len().max(100) => number == index,
            Some((_, part)) => {
                format!("{} {}", adapters[index].name, adapters[index].driver).to_lowercase().contains(&part)
            }
        };
        let rank = |&index: &usize| {
            let adapter = &adapters[index];
            let is_needlessly_slow = adapter.kind == DeviceKind::Cpu && !wish.timed;
            (adapter.unsuitable().is_some(), is_needlessly_slow, adapter.timestamp_bits() == 0, adapter.kind)
        };
        let best = (0..adapters.len()).filter(named).filter(|index| !wish.failed.contains(index)).min_by_key(rank);
        match (best, wanted) {
            (Some(index), _) => match adapters[index].unsuitable() {
                None => Ok(index),
                Some(reason) => Err(failure!("no suitable device: {} {reason}", adapters[index].name)),
            },
            (None, Some(wanted)) if !adapters.is_empty() => {
                let names = adapters.iter().enumerate().map(|(index, adapter)| format!("{index} ({})", adapter.name));
                Err(usage_error!("no device '{wanted}'; {}", suggest(wanted, names)))
            }
            (None, _) => Err(failure!("{NO_DRIVER}")),
        }
    }

    pub fn unsuitable(&self) -> Option<String> {
        if self.only_compiles() {
            Some("is a compiler with no GPU behind it; unset RADV_FORCE_FAMILY".to_owned())
        } else if !self.has_baseline {
            Some(
                "has neither Vulkan 1.3, nor 1.2 with dynamic rendering and synchronization2; update its driver"
                    .to_owned(),
            )
        } else if !self.queue_families.iter().any(|family| family.draws) {
            Some(format!("has no graphics queue; pick another with {DEVICE}"))
        } else if self.queue_family().is_none() {
            Some(format!("cannot draw to this window; pick another with {DEVICE}, or use `normlab render`"))
        } else {
            None
        }
    }

    pub fn queue_family(&self) -> Option<usize> {
        let usable = self.queue_families.iter().enumerate().filter(|(_, family)| family.draws && family.presents);
        usable.min_by_key(|(_, family)| family.timestamp_bits == 0).map(|(index, _)| index)
    }

    /// 0 where the device has no timestamps.
    pub fn timestamp_bits(&self) -> u32 {
        self.queue_family()
            .filter(|_| self.timestamp_period > 0.0)
            .map_or(0, |index| self.queue_families[index].timestamp_bits)
    }

    pub fn require_timestamps(&self) -> Result<()> {
        if self.timestamp_bits() == 0 {
            return Err(failure!(
                "{} has no GPU timestamps, so it cannot be timed; pick another with {DEVICE} (`render` and `view` work on it)",
                self.name
            ));
        }
        Ok(())
    }

    /// The specification guarantees the last of the list.
    pub fn depth_format(&self) -> vk::Format {
        DEPTH_FORMATS.into_iter().find(|format| self.depth_formats.contains(format)).unwrap_or(vk::Format::D16_UNORM)
    }

    pub fn msaa_choices(&self) -> Vec<u32> {
        (0..7).map(|power| 1 << power).filter(|count| self.sample_counts.as_raw() & count != 0).collect()
    }

    /// Another count is never used in silence: it would be timed under the wrong name.
    pub fn samples(&self, msaa: u32) -> Result<vk::SampleCountFlags> {
        let choices = self.msaa_choices();
        if !choices.contains(&msaa) {
            let nearest = choices.iter().min_by_key(|count| count.abs_diff(msaa)).unwrap_or(&1);
            return Err(usage_error!(
                "{} has no {msaa}x MSAA; the nearest is {MSAA} {nearest}, of {choices:?}",
                self.name
            ));
        }
        Ok(vk::SampleCountFlags::from_raw(msaa))
    }

    /// `allowed` has a bit for each type that the resource can live in.
    pub fn memory_type(&self, allowed: u32, place: Place) -> Option<usize> {
        let ordinary = Memory::DEVICE_LOCAL | Memory::HOST_VISIBLE | Memory::HOST_COHERENT | Memory::HOST_CACHED;
        let mapped = Memory::HOST_VISIBLE | Memory::HOST_COHERENT;
        // On a discrete GPU, memory that is both device-local and mappable is a small window.
        let (required, preferred, avoided) = match place {
            Place::Device => (Memory::DEVICE_LOCAL, Memory::empty(), Memory::HOST_VISIBLE),
            Place::Upload => (mapped, Memory::empty(), Memory::DEVICE_LOCAL),
            Place::Readback => (mapped, Memory::HOST_CACHED, Memory::DEVICE_LOCAL),
        };
        let types = self.memory_types.iter().enumerate();
        let usable = types.filter(|&(index, &flags)| {
            allowed >> index & 1 == 1 && flags.contains(required) && ordinary.contains(flags)
        });
        usable.min_by_key(|(_, flags)| (!flags.contains(preferred), flags.intersects(avoided))).map(|(index, _)| index)
    }
}

/// The descriptions are written from the vendors' published capabilities, not read from hardware.
#[cfg(test)]
mod tests {
    use super::super::adapter::QueueFamily;
    use super::*;
    use vk::Format;

    /// Memory flags: 1 device-local, 2 visible, 4 coherent, 8 cached, 16 lazy, 0xc0 AMD's uncached.
    fn gpu(
        name: &str,
        kind: DeviceKind,
        samples: u32,
        depth: &[Format],
        memory: &[u32],
        timestamp_bits: u32,
    ) -> Adapter {
        Adapter {
            name: name.to_owned(),
            kind,
            has_baseline: true,
            queue_families: vec![
                QueueFamily { draws: false, presents: true, timestamp_bits: 64 },
                QueueFamily { draws: true, presents: true, timestamp_bits },
            ],
            timestamp_period: 1.0,
            sample_counts: vk::SampleCountFlags::from_raw(samples),
            depth_formats: depth.to_vec(),
            memory_types: memory.iter().map(|&flags| Memory::from_raw(flags)).collect(),
            ..Adapter::default()
        }
    }

    fn gpus() -> [Adapter; 6] {
        let no_24 = [Format::D32_SFLOAT, Format::D16_UNORM];
        [
            gpu("llvmpipe", DeviceKind::Cpu, 0b101, &DEPTH_FORMATS, &[15], 64),
            gpu("Intel UHD Graphics 630", DeviceKind::Integrated, 0b11111, &DEPTH_FORMATS, &[1, 7, 15], 36),
            gpu("NVIDIA GeForce RTX 3080", DeviceKind::Discrete, 0b1111, &DEPTH_FORMATS, &[0, 1, 6, 14, 7], 64),
            gpu("AMD Radeon RX 6800", DeviceKind::Discrete, 0b1111, &no_24, &[1, 6, 7, 14, 0xc1, 0xc6, 0xc7, 0xce], 64),
            gpu("Apple M1", DeviceKind::Integrated, 0b111, &no_24, &[1, 15, 17], 64),
            gpu("Mali-G71", DeviceKind::Integrated, 0b1101, &DEPTH_FORMATS[1..], &[7, 11, 17], 0),
        ]
    }

    #[test]
    fn discrete_beats_integrated_beats_software_unless_one_is_named() {
        let mut all = gpus();
        let choose = |all: &[Adapter], named| {
            Adapter::choose(all, Wish { named, ..Wish::default() }).map_err(|error| error.to_string())
        };
        assert_eq!([choose(&all, None), choose(&all[..2], None), choose(&all[..1], None)], [Ok(2), Ok(1), Ok(0)]);
        assert_eq!(["0", "radeon", "3080"].map(|wanted| choose(&all, Some(wanted))), [Ok(0), Ok(3), Ok(2)]);
        assert!(choose(&all, Some("6")).unwrap_err().contains("no device '6'"));
        assert!(choose(&[], None).unwrap_err().contains("no Vulkan driver"));
        let compiler = Adapter { name: "Null hardware (RADV NAVI21)".to_owned(), ..all[3].clone() };
        assert!(choose(&[compiler], None).unwrap_err().contains("no GPU behind it"));
        all[2].has_baseline = false;
        all[3].queue_families[1].presents = false;
        assert_eq!(choose(&all, None), Ok(1));
        assert!(choose(&all, Some("nvidia")).unwrap_err().contains("update its driver"));
        assert!(choose(&all, Some("amd")).unwrap_err().contains("cannot draw to this window"));
    }

    #[test]
    fn timestamps_count_in_the_choice_and_a_failed_device_is_passed_over() {
        let [software, intel, mut nvidia, .., mali] = gpus();
        nvidia.queue_families[1].timestamp_bits = 0;
        let choose = |all: &[Adapter], timed, failed| Adapter::choose(all, Wish { named: None, timed, failed }).ok();
        let (three, two) = ([software.clone(), nvidia, intel], [software, mali]);
        assert_eq!([choose(&three, true, &[]), choose(&three, false, &[])], [Some(2), Some(2)]);
        assert_eq!([choose(&two, true, &[]), choose(&two, false, &[])], [Some(0), Some(1)]);
        assert_eq!([choose(&three, false, &[2]), choose(&two, false, &[0, 1])], [Some(1), None]);
    }

    #[test]
    fn each_resource_gets_the_memory_that_suits_it() {
        let types = |gpu: &Adapter| {
            [Place::Device, Place::Upload, Place::Readback].map(|place| gpu.memory_type(!0, place).unwrap())
        };
        assert_eq!(gpus().each_ref().map(types), [[0, 0, 0], [0, 1, 2], [1, 2, 3], [0, 1, 3], [0, 1, 1], [0, 0, 0]]);
        assert_eq!(gpus()[2].memory_type(0b10000, Place::Device), Some(4));
        assert_eq!(gpus()[3].memory_type(0xf0, Place::Device), None);
    }

    #[test]
    fn depth_and_samples_are_those_that_the_device_has() {
        let [software, intel, _, amd, apple, mali] = gpus();
        assert_eq!([amd.depth_format(), mali.depth_format()], [Format::D32_SFLOAT, Format::X8_D24_UNORM_PACK32]);
        assert_eq!(intel.samples(16).unwrap(), vk::SampleCountFlags::TYPE_16);
        assert!(apple.samples(8).unwrap_err().to_string().contains("View::msaa 4"));
        assert!(software.samples(2).unwrap_err().to_string().contains("[1, 4]"));
    }

    #[test]
    fn a_device_with_no_timestamps_draws_but_is_not_timed() {
        let [_, intel, .., mali] = gpus();
        assert_eq!((intel.timestamp_bits(), mali.queue_family(), mali.unsuitable()), (36, Some(1), None));
        assert!(mali.require_timestamps().unwrap_err().to_string().contains("has no GPU timestamps"));
    }
}
