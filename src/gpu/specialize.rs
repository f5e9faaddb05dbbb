//! Turns a module's specialization constants into plain ones, for a driver whose optimizer does not.
//!
//! The numbers are those of the SPIR-V specification, sections 2.3 and 3.

use std::collections::HashMap;

const HEADER_WORDS: usize = 5;
const DECORATION_SPEC_ID: u32 = 1;

mod op {
    pub const TYPE_BOOL: u32 = 20;
    pub const CONSTANT_TRUE: u32 = 41;
    pub const CONSTANT_FALSE: u32 = 42;
    pub const CONSTANT: u32 = 43;
    pub const SPEC_CONSTANT_TRUE: u32 = 48;
    pub const SPEC_CONSTANT_FALSE: u32 = 49;
    pub const SPEC_CONSTANT: u32 = 50;
    pub const SPEC_CONSTANT_OP: u32 = 52;
    pub const DECORATE: u32 = 71;
    pub const I_ADD: u32 = 128;
    pub const LOGICAL_OR: u32 = 166;
    pub const LOGICAL_AND: u32 = 167;
    pub const LOGICAL_NOT: u32 = 168;
    pub const SELECT: u32 = 169;
    pub const I_EQUAL: u32 = 170;
    pub const I_NOT_EQUAL: u32 = 171;
    pub const U_GREATER_THAN: u32 = 172;
    pub const U_GREATER_THAN_EQUAL: u32 = 174;
    pub const U_LESS_THAN: u32 = 176;
    pub const BITWISE_AND: u32 = 199;
}

/// The `module` as it is with these `constants`, which are listed by `constant_id`. An operation on constants that is
/// not known here stays as it is, which is still valid.
pub(super) fn specialize(module: &[u32], constants: &[u32]) -> Vec<u32> {
    let mut output = module[..HEADER_WORDS].to_vec();
    // By result id. A truth value is 0 or 1.
    let mut overrides = HashMap::new();
    let mut values = HashMap::new();
    let mut bool_type = None;

    for instruction in instructions(module) {
        let opcode = instruction[0] & 0xffff;
        let value = match (opcode, &instruction[1..]) {
            (op::DECORATE, &[id, DECORATION_SPEC_ID, constant_id]) => {
                overrides.extend(constants.get(constant_id as usize).map(|&value| (id, value)));
                continue;
            }
            (op::TYPE_BOOL, &[id]) => {
                bool_type = Some(id);
                None
            }
            (op::CONSTANT_TRUE | op::SPEC_CONSTANT_TRUE, [_, id]) => Some(*overrides.get(id).unwrap_or(&1)),
            (op::CONSTANT_FALSE | op::SPEC_CONSTANT_FALSE, [_, id]) => Some(*overrides.get(id).unwrap_or(&0)),
            (op::CONSTANT | op::SPEC_CONSTANT, [_, id, default]) => Some(*overrides.get(id).unwrap_or(default)),
            (op::SPEC_CONSTANT_OP, [_, _, operation, operands @ ..]) => {
                let operands: Option<Vec<u32>> = operands.iter().map(|id| values.get(id).copied()).collect();
                operands.and_then(|operands| evaluate(*operation, &operands))
            }
            _ => None,
        };
        let Some(value) = value else {
            output.extend(instruction);
            continue;
        };

        let result_type = instruction[1];
        let id = instruction[2];
        values.insert(id, value);
        if Some(result_type) == bool_type {
            let opcode = if value == 0 { op::CONSTANT_FALSE } else { op::CONSTANT_TRUE };
            output.extend([3 << 16 | opcode, result_type, id]);
        } else {
            output.extend([4 << 16 | op::CONSTANT, result_type, id, value]);
        }
    }
    output
}

/// An instruction's first word has its length in the upper half, and its opcode in the lower.
fn instructions(module: &[u32]) -> impl Iterator<Item = &[u32]> {
    let mut rest = &module[HEADER_WORDS..];
    std::iter::from_fn(move || {
        let length = *rest.first()? >> 16;
        rest.split_off(..length as usize)
    })
}

fn evaluate(operation: u32, operands: &[u32]) -> Option<u32> {
    Some(match (operation, operands) {
        (op::I_ADD, &[a, b]) => a.wrapping_add(b),
        (op::BITWISE_AND | op::LOGICAL_AND, &[a, b]) => a & b,
        (op::LOGICAL_OR, &[a, b]) => a | b,
        (op::LOGICAL_NOT, &[a]) => u32::from(a == 0),
        (op::SELECT, &[0, _, otherwise]) => otherwise,
        (op::SELECT, &[_, chosen, _]) => chosen,
        (op::I_EQUAL, &[a, b]) => u32::from(a == b),
        (op::I_NOT_EQUAL, &[a, b]) => u32::from(a != b),
        (op::U_GREATER_THAN, &[a, b]) => u32::from(a > b),
        (op::U_GREATER_THAN_EQUAL, &[a, b]) => u32::from(a >= b),
        (op::U_LESS_THAN, &[a, b]) => u32::from(a < b),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::shader;

    #[test]
    fn the_largest_shaders_keep_no_specialization_constant() {
        for shader in [shader!("forward/mesh_traced.frag"), shader!("shell/traced.frag")] {
            let module: Vec<u32> = bytemuck::pod_collect_to_vec(shader.spirv);
            let open_constants = |module: &[u32]| {
                let opcodes = instructions(module).map(|instruction| instruction[0] & 0xffff);
                opcodes.filter(|opcode| (op::SPEC_CONSTANT_TRUE..=op::SPEC_CONSTANT_OP).contains(opcode)).count()
            };
            assert!(open_constants(&module) > 0);
            assert_eq!(open_constants(&specialize(&module, &[1, 2, 3])), 0, "{}", shader.path);
        }
    }
}
