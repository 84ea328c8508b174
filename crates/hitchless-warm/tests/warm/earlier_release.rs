//! The simulated API in a release that stored a line width where it has no effect.

use hitchless::backend::{Backend, BackendError, Created, Creation, Driver, State};
use hitchless::{Description, Incompatible, InvalidDescription, Part, encode_record};

#[derive(Debug, Clone)]
pub struct Material {
    shader: Part,
    layout: Part,
    number: u32,
    line_width: u32,
}

encode_record!(Material, Material { 1 => shader, 2 => layout, 4 => number, 6 => line_width });

pub fn material(number: u32) -> Description<Material> {
    let material = Material {
        shader: Part::shader(*b"shader"),
        layout: Part::layout(*b"layout"),
        number,
        line_width: 3,
    };
    Description::new(material).unwrap()
}

impl State for Material {
    const API: &'static str = "simulated";

    fn canonicalize(&mut self) -> Result<(), InvalidDescription> {
        Ok(())
    }

    fn check_fallback(&self, _: &Self) -> Result<(), Incompatible> {
        Ok(())
    }

    fn check_replacement(&self, _: &Self) -> Result<(), Incompatible> {
        Ok(())
    }
}

pub struct Game;

impl Backend for Game {
    type State = Material;
    type Pipeline = ();

    fn driver(&self) -> Driver {
        Driver::new("earlier", b"earlier")
    }

    fn supports_blobs(&self) -> bool {
        false
    }

    fn create(&self, _: Creation<'_, Material>) -> Result<Created<()>, BackendError> {
        Ok(Created::compiled((), None))
    }
}
