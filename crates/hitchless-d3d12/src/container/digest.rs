//! The digest in a container's header: MD5's block function with a padding of its own.

/// RFC 1321's table of sines.
const SINES: [u32; 64] = [
    0xd76aa478, 0xe8c7b756, 0x242070db, 0xc1bdceee, 0xf57c0faf, 0x4787c62a, 0xa8304613, 0xfd469501,
    0x698098d8, 0x8b44f7af, 0xffff5bb1, 0x895cd7be, 0x6b901122, 0xfd987193, 0xa679438e, 0x49b40821,
    0xf61e2562, 0xc040b340, 0x265e5a51, 0xe9b6c7aa, 0xd62f105d, 0x02441453, 0xd8a1e681, 0xe7d3fbc8,
    0x21e1cde6, 0xc33707d6, 0xf4d50d87, 0x455a14ed, 0xa9e3e905, 0xfcefa3f8, 0x676f02d9, 0x8d2a4c8a,
    0xfffa3942, 0x8771f681, 0x6d9d6122, 0xfde5380c, 0xa4beea44, 0x4bdecfa9, 0xf6bb4b60, 0xbebfbc70,
    0x289b7ec6, 0xeaa127fa, 0xd4ef3085, 0x04881d05, 0xd9d4d039, 0xe6db99e5, 0x1fa27cf8, 0xc4ac5665,
    0xf4292244, 0x432aff97, 0xab9423a7, 0xfc93a039, 0x655b59c3, 0x8f0ccc92, 0xffeff47d, 0x85845dd1,
    0x6fa87e4f, 0xfe2ce6e0, 0xa3014314, 0x4e0811a1, 0xf7537e82, 0xbd3af235, 0x2ad7d2bb, 0xeb86d391,
];

const ROTATIONS: [[u32; 4]; 4] = [
    [7, 12, 17, 22],
    [5, 9, 14, 20],
    [4, 11, 16, 23],
    [6, 10, 15, 21],
];

/// Digests `body`, which is all of a container after the digest itself.
pub(super) fn digest(body: &[u8]) -> [u8; 16] {
    let mut state = [0x6745_2301, 0xefcd_ab89, 0x98ba_dcfe, 0x1032_5476];
    let (blocks, tail) = body.as_chunks::<64>();
    for block in blocks {
        absorb(&mut state, block);
    }

    // The last block opens with the length, and has the tail too if there is room.
    let bits = (body.len() as u32).wrapping_mul(8);
    let mut last = [0; 64];
    let tail_fits = tail.len() < 56;
    let start = if tail_fits { 4 } else { 0 };
    last[start..][..tail.len()].copy_from_slice(tail);
    last[start + tail.len()] = 0x80;
    if !tail_fits {
        absorb(&mut state, &last);
        last = [0; 64];
    }
    last[..4].copy_from_slice(&bits.to_le_bytes());
    last[60..].copy_from_slice(&(bits >> 2 | 1).to_le_bytes());
    absorb(&mut state, &last);

    let mut digest = [0; 16];
    digest.copy_from_slice(state.map(u32::to_le_bytes).as_flattened());
    digest
}

fn absorb(state: &mut [u32; 4], block: &[u8; 64]) {
    let (words, _) = block.as_chunks::<4>();
    let [mut a, mut b, mut c, mut d] = *state;
    for (step, sine) in SINES.into_iter().enumerate() {
        let (mixed, word) = match step / 16 {
            0 => (b & c | !b & d, step),
            1 => (d & b | !d & c, 5 * step + 1),
            2 => (b ^ c ^ d, 3 * step + 5),
            _ => (c ^ (b | !d), 7 * step),
        };
        let terms = [mixed, sine, u32::from_le_bytes(words[word % 16])];
        let sum = terms.into_iter().fold(a, u32::wrapping_add);
        let rotated = sum.rotate_left(ROTATIONS[step / 16][step % 4]);
        (a, b, c, d) = (d, b.wrapping_add(rotated), b, c);
    }
    for (total, part) in state.iter_mut().zip([a, b, c, d]) {
        *total = total.wrapping_add(part);
    }
}

#[cfg(test)]
mod tests {
    use super::digest;

    #[test]
    fn agrees_with_the_compilers_for_both_kinds_of_padding() {
        let containers: [&[u8]; 4] = [
            include_bytes!("../../tests/d3d12/shaders/draw.root"),
            include_bytes!("../../tests/d3d12/shaders/draw.vertex.dxbc"),
            include_bytes!("../../tests/d3d12/shaders/draw.vertex.dxil"),
            include_bytes!("../../tests/d3d12/shaders/material.vertex.dxbc"),
        ];
        assert!(containers.iter().any(|bytes| bytes[20..].len() % 64 >= 56));
        for bytes in containers {
            assert_eq!(digest(&bytes[20..]), bytes[4..20]);
        }
    }
}
