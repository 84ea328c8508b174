// Shows a QML file: `qml_viewer.exe SCENE.qml`, beside the DLLs of Qt 6.
//
// PySide's wheel has Qt's DLLs, built with MSVC, but no viewer, headers or import libraries. So
// this looks up four C++ functions by their mangled names. All the drawing is Qt's own.
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

// Room for any of the objects below, which hold a few pointers each.
typedef struct {
    void *words[32];
} Object;

enum { QT_VERSION = 0x060803 };

static void *find(const char *library, const char *name) {
    HMODULE module = LoadLibraryA(library);
    void *function = module ? (void *)GetProcAddress(module, name) : NULL;
    if (!function) {
        fprintf(stderr, "cannot find %s in %s (error %lu)\n", name, library, GetLastError());
        exit(1);
    }
    return function;
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fputs("Usage: qml_viewer SCENE.qml\n", stderr);
        return 2;
    }
    void (*new_string)(Object *, const char *) = find("Qt6Core.dll", "??0QString@@QEAA@PEBD@Z");
    void (*new_application)(Object *, int *, char **, int) =
        find("Qt6Gui.dll", "??0QGuiApplication@@QEAA@AEAHPEAPEADH@Z");
    void (*new_engine)(Object *, const Object *, Object *) =
        find("Qt6Qml.dll", "??0QQmlApplicationEngine@@QEAA@AEBVQString@@PEAVQObject@@@Z");
    int (*run_event_loop)(void) = find("Qt6Gui.dll", "?exec@QGuiApplication@@SAHXZ");

    static Object path, application, engine;
    new_string(&path, argv[1]);
    new_application(&application, &argc, argv, QT_VERSION);
    new_engine(&engine, &path, NULL);
    // With the device and the render thread still alive, as in many games.
    ExitProcess(run_event_loop());
}
