//! Makes Wine load the `d3d12.dll` beside a program, where it would take its own.

use std::env;
use std::path::PathBuf;
use std::process::Command;

const VARIABLE: &str = "WINEDLLOVERRIDES";

/// Fails if the user has told Wine otherwise.
pub fn prefer_native(
    programs: impl Iterator<Item = PathBuf>,
    command: &mut Command,
) -> Result<(), String> {
    #[cfg(windows)]
    if !crate::device::d3d12::is_wine() {
        return Ok(());
    }
    let overrides = env::var(VARIABLE).unwrap_or_default();
    if let Some(order) = order_in(&overrides) {
        let refusal = || format!("{VARIABLE} has d3d12={order}");
        return is_native_first(order).then_some(()).ok_or_else(refusal);
    }
    let separator = if overrides.is_empty() { "" } else { ";" };
    command.env(VARIABLE, format!("{overrides}{separator}d3d12=n,b"));
    // Wine reads the variable on the Unix side, where a Windows program cannot set it.
    programs.into_iter().try_for_each(registry::prefer_native)
}

/// What a list such as `dxgi,d3d12=n;mshtml=` says of `d3d12`. The last entry counts.
fn order_in(overrides: &str) -> Option<&str> {
    let is_d3d12 = |name: &str| {
        let name = name.trim().trim_start_matches('*').to_lowercase();
        name.trim_end_matches(".dll") == "d3d12"
    };
    let mut entries = overrides.rsplit(';').filter_map(|it| it.split_once('='));
    let (_, order) = entries.find(|(names, _)| names.split(',').any(is_d3d12))?;
    Some(order)
}

fn is_native_first(order: &str) -> bool {
    order.trim_start().starts_with(['n', 'N'])
}

#[cfg(unix)]
mod registry {
    /// The variable is enough here.
    pub fn prefer_native(_program: std::path::PathBuf) -> Result<(), String> {
        Ok(())
    }
}

#[cfg(windows)]
mod registry {
    use std::path::PathBuf;
    use std::ptr;

    use windows_sys::Win32::Foundation::ERROR_SUCCESS;
    use windows_sys::Win32::System::Registry::{
        HKEY, HKEY_CURRENT_USER, KEY_WRITE, REG_OPEN_CREATE_OPTIONS, REG_OPTION_NON_VOLATILE,
        REG_OPTION_VOLATILE, REG_SZ, RRF_RT_REG_SZ, RegCloseKey, RegCreateKeyExW, RegGetValueW,
        RegSetValueExW,
    };
    use windows_sys::w;

    const OF_ALL: &str = r"Software\Wine\DllOverrides";
    const OF_EACH: &str = r"Software\Wine\AppDefaults";

    /// In a volatile key, which goes when Wine's server does, however this run ends.
    pub fn prefer_native(program: PathBuf) -> Result<(), String> {
        let name = program.file_name().unwrap_or_default().display();
        let path = format!(r"{OF_EACH}\{name}\DllOverrides");
        if let Some(order) = order_at(&path).or_else(|| order_at(OF_ALL)) {
            let refusal = || format!("Wine's registry has d3d12={order}");
            return super::is_native_first(&order)
                .then_some(())
                .ok_or_else(refusal);
        }
        // A volatile parent could not have the lasting keys of other programs.
        drop(Key::create(OF_EACH, REG_OPTION_NON_VOLATILE));
        let is_set = Key::create(&path, REG_OPTION_VOLATILE).is_some_and(|key| {
            let order = wide("native,builtin");
            let (data, bytes) = (order.as_ptr().cast(), size_of_val(&*order) as u32);
            // SAFETY: the key is open, the name is terminated, and the data has that size.
            unsafe { RegSetValueExW(key.0, w!("d3d12"), 0, REG_SZ, data, bytes) == ERROR_SUCCESS }
        });
        is_set
            .then_some(())
            .ok_or_else(|| "Wine's registry cannot be written".into())
    }

    fn order_at(path: &str) -> Option<String> {
        let (path, mut order) = (wide(path), [0u16; 64]);
        let (data, mut bytes) = (order.as_mut_ptr().cast(), size_of::<[u16; 64]>() as u32);
        let (root, name, kind) = (HKEY_CURRENT_USER, w!("d3d12"), ptr::null_mut());
        // SAFETY: the names are terminated, and the buffer has that size.
        let status = unsafe {
            RegGetValueW(
                root,
                path.as_ptr(),
                name,
                RRF_RT_REG_SZ,
                kind,
                data,
                &mut bytes,
            )
        };
        let order = String::from_utf16_lossy(&order);
        (status == ERROR_SUCCESS).then(|| order.trim_end_matches('\0').to_owned())
    }

    struct Key(HKEY);

    impl Key {
        fn create(path: &str, options: REG_OPEN_CREATE_OPTIONS) -> Option<Self> {
            let (path, mut key) = (wide(path), ptr::null_mut());
            // SAFETY: the path is terminated, the output is live, and the rest may be null.
            let status = unsafe {
                RegCreateKeyExW(
                    HKEY_CURRENT_USER,
                    path.as_ptr(),
                    0,
                    ptr::null(),
                    options,
                    KEY_WRITE,
                    ptr::null(),
                    &mut key,
                    ptr::null_mut(),
                )
            };
            (status == ERROR_SUCCESS).then(|| Self(key))
        }
    }

    impl Drop for Key {
        fn drop(&mut self) {
            // SAFETY: the key is open, and nothing else has it.
            unsafe { RegCloseKey(self.0) };
        }
    }

    fn wide(text: &str) -> Vec<u16> {
        text.encode_utf16().chain([0]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_users_own_order_is_found_in_any_spelling() {
        for (overrides, order) in [
            ("mscoree,mshtml=d;d3d12core=n", None),
            ("dxgi, d3d12,d3d12core=n", Some("n")),
            ("d3d12=n;*D3D12.dll=b,n;dxgi=n", Some("b,n")),
            ("d3d12=", Some("")),
        ] {
            assert_eq!(order_in(overrides), order, "{overrides}");
        }
    }
}
