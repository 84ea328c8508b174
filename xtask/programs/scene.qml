// A Qt Quick scene whose tiles each need other pipelines. It shows one more in each frame, and
// quits after a few frames that are all the same.
import QtQuick
import QtQuick.Effects
import QtQuick.Shapes

Window {
    id: window
    property int frame: 0

    x: 0; y: 0; width: 400; height: 200
    flags: Qt.FramelessWindowHint
    color: "midnightblue"
    visible: true

    onFrameSwapped: {
        frame += 1
        // `Qt.quit` would close the window first, which wipes the picture.
        if (frame > tiles.children.length + 10) Qt.exit(0)
        else update()
    }

    component Tile: Item {
        required property int order
        width: 100; height: 100
        opacity: window.frame >= order ? 1 : 0
    }

    component Swatch: Rectangle {
        x: 15; y: 15; width: 70; height: 70
        gradient: Gradient {
            GradientStop { position: 0; color: "gold" }
            GradientStop { position: 1; color: "crimson" }
        }
    }

    component Leaf: Shape {
        ShapePath {
            strokeColor: "white"; strokeWidth: 3
            startX: 10; startY: 90
            fillGradient: RadialGradient {
                centerX: 50; centerY: 50; focalX: 50; focalY: 50; centerRadius: 50
                GradientStop { position: 0; color: "lime" }
                GradientStop { position: 1; color: "darkgreen" }
            }
            PathQuad { x: 90; y: 10; controlX: 10; controlY: 10 }
            PathQuad { x: 10; y: 90; controlX: 90; controlY: 90 }
        }
    }

    Grid {
        id: tiles
        columns: 4

        Tile { order: 0; Swatch {} }
        Tile { order: 1; Swatch { radius: 25; opacity: 0.6 } }
        Tile { order: 2; Text { anchors.centerIn: parent; text: "PSO"; color: "white"; font.pixelSize: 40 } }
        Tile {
            order: 3
            Text { anchors.centerIn: parent; text: "GPU"; font.pixelSize: 40; style: Text.Raised; styleColor: "cyan" }
        }
        // A clip that is not upright goes through the stencil buffer.
        Tile { order: 4; Swatch { rotation: 20; clip: true; Swatch { x: 35; rotation: 90 } } }
        Tile { order: 5; Leaf {} }
        Tile { order: 6; Swatch { layer.enabled: true; opacity: 0.5 } }
        Tile { order: 7; Swatch { layer.enabled: true; layer.effect: MultiEffect { saturation: -1 } } }
    }
}
