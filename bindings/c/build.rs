//! Tells the linker how the shared library is found and unloaded.

use std::env;

fn main() {
    let flag = match env::var("CARGO_CFG_TARGET_OS").as_deref() {
        // Otherwise programs would look for it in the folder where it was built.
        Ok("macos") => Some("-Wl,-install_name,@rpath/libspgsolve.dylib"),
        // The code must outlast `dlclose` for the destructors of the host's thread-local storage,
        // and for a nested dissection that an interrupt has left to finish.
        Ok("linux") => Some("-Wl,-z,nodelete"),
        _ => None,
    };
    if let Some(flag) = flag {
        println!("cargo::rustc-link-arg-cdylib={flag}");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
