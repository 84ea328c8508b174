//! Chained setters for the common state. The rest is assigned through the fields.

use hitchless::{InvalidDescription, Part};

use super::{
    CullMode, DepthTest, Format, InputElement, PipelineState, RootSignature, Stage, StencilTest,
    Target, Topology,
};
use crate::Description;
use crate::container::mesh_topology;

impl PipelineState {
    /// The defaults, with a vertex shader.
    pub fn graphics(vertex: &Part) -> Self {
        Self::default().shader(Stage::Vertex, vertex)
    }

    /// The defaults, with a mesh shader and the topology that it outputs.
    pub fn mesh(mesh: &Part) -> Self {
        let state = Self::default().shader(Stage::Mesh, mesh);
        state.topology(mesh_topology(mesh.bytes()).unwrap_or(Topology::Triangle))
    }

    /// The defaults, with a compute shader.
    pub fn compute(compute: &Part) -> Self {
        Self::default().shader(Stage::Compute, compute)
    }

    /// Sets the shader of any stage.
    #[must_use]
    pub fn shader(mut self, stage: Stage, shader: &Part) -> Self {
        *self.shader_mut(stage) = Some(shader.clone());
        self
    }

    /// Sets the pixel shader.
    #[must_use]
    pub fn pixel(self, shader: &Part) -> Self {
        self.shader(Stage::Pixel, shader)
    }

    /// Sets the root signature.
    #[must_use]
    pub fn root_signature(mut self, root_signature: &RootSignature) -> Self {
        self.root_signature = root_signature.clone();
        self
    }

    /// Adds a vertex attribute.
    #[must_use]
    pub fn input(mut self, element: InputElement) -> Self {
        self.input_layout.push(element);
        self
    }

    /// Sets the kind of primitive.
    #[must_use]
    pub fn topology(self, topology: Topology) -> Self {
        Self { topology, ..self }
    }

    /// Sets which triangles are not drawn.
    #[must_use]
    pub fn cull(mut self, cull: CullMode) -> Self {
        self.rasterizer.cull = cull;
        self
    }

    /// Adds a render target: a [`Format`], or a [`Target`] that blends.
    #[must_use]
    pub fn color_target(mut self, target: impl Into<Target>) -> Self {
        self.targets.push(target.into());
        self
    }

    /// Sets the depth-stencil format, and turns the default depth test on unless one is set.
    #[must_use]
    pub fn depth_target(mut self, format: Format) -> Self {
        self.depth_format = format;
        self.depth_test.get_or_insert_default();
        self
    }

    /// Sets the depth test, or turns it off with `None`.
    #[must_use]
    pub fn depth_test(mut self, test: impl Into<Option<DepthTest>>) -> Self {
        self.depth_test = test.into();
        self
    }

    /// Sets the stencil test, or turns it off with `None`.
    #[must_use]
    pub fn stencil_test(mut self, test: impl Into<Option<StencilTest>>) -> Self {
        self.stencil_test = test.into();
        self
    }

    /// Sets the samples per pixel.
    #[must_use]
    pub fn samples(mut self, count: u32) -> Self {
        self.sample_count = count;
        self
    }

    /// Validates the state, makes it canonical and hashes it.
    pub fn build(self) -> Result<Description, InvalidDescription> {
        Description::new(self)
    }
}
