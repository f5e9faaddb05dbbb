//! Gives each mixed light a channel of the shadow mask. Lights that cannot reach the same place share one.

use crate::error::brief_list;
use crate::scene::{Light, LightMode, MASK_CHANNELS};

/// Returns each light's channel. Suns choose first and then the brightest, since one that gets no channel is baked whole.
pub fn channels(lights: &[Light]) -> Vec<Option<u8>> {
    let is_mixed = |&index: &usize| lights[index].mode == LightMode::Mixed && lights[index].shines();
    let mut order: Vec<_> = (0..lights.len()).filter(is_mixed).collect();
    let brightness =
        |light: &Light| light.position().map_or(f32::INFINITY, |_| light.intensity * light.color.element_sum());
    order.sort_by(|&a, &b| brightness(&lights[b]).total_cmp(&brightness(&lights[a])));
    let mut channels = vec![None; lights.len()];
    for index in order {
        let rivals = lights.iter().zip(&channels).filter(|(other, _)| may_overlap(&lights[index], other));
        let taken: Vec<u8> = rivals.filter_map(|(_, channel)| *channel).collect();
        channels[index] = (0..MASK_CHANNELS).find(|channel| !taken.contains(channel));
    }
    channels
}

/// Walls do not count: an engine lights all within a light's range, and it is the mask that tells it of the wall.
fn may_overlap(one: &Light, other: &Light) -> bool {
    let ball = |light: &Light| light.position().zip(light.range);
    ball(one).zip(ball(other)).is_none_or(|(one, other)| one.0.distance(other.0) < one.1 + other.1)
}

pub fn warn_of_unmasked(lights: &[Light]) {
    let is_unmasked = |light: &Light| light.mode == LightMode::Mixed && light.shines() && light.mask_channel.is_none();
    let unmasked = (1..).zip(lights).filter(|(_, light)| is_unmasked(light));
    let names: Vec<_> = unmasked.map(|(number, light)| light.label(number)).collect();
    if !names.is_empty() {
        log::warn!(
            "more than {MASK_CHANNELS} mixed lights overlap, so these are baked whole: {}; give the lights shorter ranges",
            brief_list(names)
        );
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;
    use crate::scene::LightKind;

    fn mixed(x: f32, range: Option<f32>, intensity: f32) -> Light {
        Light { mode: LightMode::Mixed, range, ..Light::new(LightKind::Point { position: x * Vec3::X }, intensity) }
    }

    #[test]
    fn lights_share_a_channel_only_where_their_ranges_do_not_meet() {
        let row: Vec<_> = (0..6).map(|place| mixed(3.0 * place as f32, Some(2.0), 1.0)).collect();
        assert_eq!(channels(&row), [0, 1, 0, 1, 0, 1].map(Some));
    }

    #[test]
    fn the_dimmest_of_five_gets_none_and_a_sun_always_gets_one() {
        let sun =
            Light { mode: LightMode::Mixed, ..Light::new(LightKind::Directional { direction: Vec3::NEG_Y }, 0.1) };
        let lamps = [3.0, 1.0, 4.0, 2.0].map(|intensity| mixed(0.0, None, intensity));
        assert_eq!(channels(&[&lamps[..], &[sun]].concat()), [Some(2), None, Some(1), Some(3), Some(0)]);
    }
}
