//! The command that creates shader objects.

use std::ptr;

use ash::vk::{self, Handle};

use super::Transparent;
use super::serving::{Direct, Effort, Served};
use crate::backend::{Foreign, Objects};
use crate::native::creating::linked_groups;
use crate::native::lent::Owner;

impl Transparent<'_> {
    /// `vkCreateShadersEXT`.
    ///
    /// # Safety
    ///
    /// As for that command. `shaders` is as long as `infos`.
    pub unsafe fn create_shaders(
        self,
        infos: &[vk::ShaderCreateInfoEXT<'_>],
        allocator: Option<&vk::AllocationCallbacks<'_>>,
        shaders: &mut [vk::ShaderEXT],
    ) -> vk::Result {
        let (backend, registry) = (self.backend(), &self.backend().registry);
        let Some(commands) = backend.shader_commands() else {
            return vk::Result::ERROR_EXTENSION_NOT_PRESENT;
        };
        let driver = |infos: &[vk::ShaderCreateInfoEXT<'_>], made: &mut [vk::ShaderEXT]| {
            let (create, count) = (commands.fp().create_shaders_ext, infos.len() as u32);
            let allocator = allocator.map_or(ptr::null(), ptr::from_ref);
            // SAFETY: the caller's contract, which holds for each group alone.
            unsafe {
                create(
                    commands.device(),
                    count,
                    infos.as_ptr(),
                    allocator,
                    made.as_mut_ptr(),
                )
            }
        };
        let groups = Vec::from_iter(linked_groups(infos).into_iter().map(|places| {
            let group = Vec::from_iter(places.iter().map(|&place| infos[place]));
            // SAFETY: the caller's contract.
            let description = unsafe { registry.shader_objects(&group) };
            (places, group, description)
        }));
        shaders.fill(vk::ShaderEXT::null());

        // The driver may refuse a binary, and then decides which of the others exist.
        if groups
            .iter()
            .any(|(_, _, description)| description.is_err())
        {
            let directs = Vec::from_iter(groups.iter().map(|it| self.direct(it.2.as_ref())));
            let result = driver(infos, shaders);
            for ((places, _, _), direct) in groups.iter().zip(directs) {
                if places.iter().all(|&place| !shaders[place].is_null()) {
                    self.count_group(direct, places.len());
                }
            }
            return result;
        }
        for (places, group, description) in &groups {
            let Ok(description) = description else {
                continue;
            };
            let mut made = vec![vk::ShaderEXT::null(); group.len()];
            // SAFETY: the caller's contract.
            let served = unsafe {
                let foreign = Foreign::of_shader(backend, &group[0], allocator);
                self.serve(description, &foreign, Effort::Compile)
            };
            let mut result = vk::Result::SUCCESS;
            match served {
                Served::Warmed(warmed) => {
                    for (shader, info) in made.iter_mut().zip(group) {
                        *shader = warmed.shader(info.stage).unwrap_or_default();
                        registry.lent.lend(*shader, Owner::Cached(warmed.clone()));
                    }
                }
                Served::Loaded(objects) | Served::Compiled(objects) => {
                    for (shader, info) in made.iter_mut().zip(group) {
                        *shader = objects.shader(info.stage).unwrap_or_default();
                        if let Objects::Shaders(_, _, Some(code)) = &objects {
                            self.tracked().code.lock().insert(*shader, code.clone());
                        }
                    }
                }
                Served::Direct(direct) => {
                    result = driver(group, &mut made);
                    if result == vk::Result::SUCCESS {
                        self.count_group(direct, group.len());
                    }
                }
            }
            for (&place, &shader) in places.iter().zip(&made).filter(|it| !it.1.is_null()) {
                shaders[place] = shader;
                self.remember(shader, description.key());
            }
            if result != vk::Result::SUCCESS {
                return result;
            }
        }
        vk::Result::SUCCESS
    }

    /// Linked shaders share a recipe, but each counts if there is none.
    fn count_group(self, direct: Direct<'_>, shaders: usize) {
        if let Direct::Unrecorded(reason) = &direct {
            (1..shaders).for_each(|_| self.count_made(Direct::Unrecorded(reason.clone())));
        }
        self.count_made(direct);
    }
}
