"""A short video, made by the browser itself."""

import base64

_RECORD_VIDEO = """async () => {
  const canvas = Object.assign(document.createElement("canvas"), { width: 32, height: 32 });
  const recorder = new MediaRecorder(canvas.captureStream(), { mimeType: "video/webm" });
  const parts = [];
  recorder.ondataavailable = ({ data }) => data.size && parts.push(data);
  recorder.start(100);
  for (let i = 0; parts.length < 4; i++) {
    canvas.getContext("2d").fillStyle = `hsl(${i} 90% 60%)`;
    canvas.getContext("2d").fillRect(0, 0, 32, 32);
    await new Promise((resolve) => setTimeout(resolve, 40));
  }
  await new Promise((resolve) => ((recorder.onstop = resolve), recorder.stop()));
  return btoa(String.fromCharCode(...new Uint8Array(await new Blob(parts).arrayBuffer())));
}"""


def video(page):
    """A WebM file."""
    return base64.b64decode(page.evaluate(_RECORD_VIDEO))
