//! An X display that keeps the last frame of a program that has ended.
//!
//! A window with no background covers the screen. X paints nothing when a window above it closes,
//! so that window's pixels stay. This takes four requests of X's protocol, written out here.

use std::collections::HashSet;
use std::fs;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;

use crate::Result;
use crate::xvfb::Xvfb;

const WIDTH: usize = 1024;
const HEIGHT: usize = 768;
/// As the protocol packs it into a word.
const SIZE: u32 = (HEIGHT << 16 | WIDTH) as u32;

const CREATE_WINDOW: u8 = 1;
const MAP_WINDOW: u8 = 8;
const UNMAP_WINDOW: u8 = 10;
const GET_IMAGE: u8 = 73;

pub struct Display {
    server: Xvfb,
    connection: UnixStream,
    root: u32,
    backdrop: u32,
}

/// The whole screen, as red, green and blue.
#[derive(PartialEq)]
pub struct Picture(Vec<[u8; 3]>);

impl Display {
    pub fn start() -> Result<Self> {
        let screen = format!("{WIDTH}x{HEIGHT}x24");
        // RandR reports a refresh rate of zero here, and DXVK divides by it.
        let server = Xvfb::start(&["-screen", "0", &screen, "-nocursor", "-extension", "RANDR"])?;
        let number = server.display.trim_start_matches(':');
        let mut connection = UnixStream::connect(format!("/tmp/.X11-unix/X{number}"))?;
        let (root, backdrop) = greet(&mut connection)?;
        let display = Self {
            server,
            connection,
            root,
            backdrop,
        };
        // Zero stands for the corner, for the parent's class and visual, and for no attributes.
        display.request(CREATE_WINDOW, 0, &[backdrop, root, 0, SIZE, 0, 0, 0])?;
        Ok(display)
    }

    /// The value for `DISPLAY`.
    pub fn name(&self) -> &str {
        &self.server.display
    }

    /// Blackens the screen.
    pub fn clear(&self) -> Result {
        self.request(UNMAP_WINDOW, 0, &[self.backdrop])?;
        self.request(MAP_WINDOW, 0, &[self.backdrop])?;
        if self.picture()?.colors() > 1 {
            return Err("an earlier program still has a window".into());
        }
        Ok(())
    }

    pub fn picture(&self) -> Result<Picture> {
        let (whole_pixels, all_planes) = (2, u32::MAX);
        self.request(GET_IMAGE, whole_pixels, &[self.root, 0, SIZE, all_planes])?;
        let reply = read(&self.connection, 32)?;
        if reply[0] != 1 {
            return Err(format!("Xvfb answered with error {}", reply[1]).into());
        }
        let pixels = read(&self.connection, 4 * word_at(&reply, 4) as usize)?;
        let pixels = pixels.as_chunks().0.iter();
        Ok(Picture(pixels.map(|&[b, g, r, _]| [r, g, b]).collect()))
    }

    fn request(&self, opcode: u8, detail: u8, words: &[u32]) -> Result {
        let mut bytes = vec![opcode, detail];
        bytes.extend((words.len() as u16 + 1).to_le_bytes());
        bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        Ok((&self.connection).write_all(&bytes)?)
    }
}

/// Returns the root window, and an id that is free for a window of ours.
fn greet(connection: &mut UnixStream) -> Result<(u32, u32)> {
    // Little-endian, version 11.0, and no password.
    connection.write_all(&[b'l', 0, 11, 0, 0, 0, 0, 0, 0, 0, 0, 0])?;
    let header = read(connection, 8)?;
    if header[0] != 1 {
        return Err("Xvfb refused the connection".into());
    }
    let setup = read(connection, 4 * (word_at(&header, 4) >> 16) as usize)?;
    let first_id = word_at(&setup, 4);
    let vendor_length = usize::from(word_at(&setup, 16) as u16);
    let formats = usize::from(setup[21]);
    let first_screen = 32 + vendor_length.next_multiple_of(4) + 8 * formats;
    Ok((word_at(&setup, first_screen), first_id))
}

fn read(mut connection: &UnixStream, length: usize) -> Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    connection.read_exact(&mut bytes)?;
    Ok(bytes)
}

fn word_at(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes([0, 1, 2, 3].map(|index| bytes[at + index]))
}

impl Picture {
    pub fn colors(&self) -> usize {
        let runs = self.0.chunk_by(PartialEq::eq);
        HashSet::<_>::from_iter(runs.map(|run| run[0])).len()
    }

    pub fn pixels_unlike(&self, other: &Self) -> usize {
        let pairs = self.0.iter().zip(&other.0);
        pairs.filter(|(ours, theirs)| ours != theirs).count()
    }

    /// As a PPM file.
    pub fn save(&self, path: &Path) -> Result {
        let header = format!("P6 {WIDTH} {HEIGHT} 255\n");
        let file = [header.as_bytes(), self.0.as_flattened()].concat();
        Ok(fs::write(path, file)?)
    }
}
