// Reads the head from a photo of its QR code.

/** The longer side, in pixels, at which a photo is tried. A small code needs many, and a blurred one few. */
const PHOTO_SIZES = [1600, 3200, 800];
const MILLISECONDS_A_TRY = 1000;

/** Return the head in a picture's QR code, or null if the file has none. */
async function headInPhoto(file) {
  const photo = await createImageBitmap(file).catch(() => null);
  if (!photo) return null;
  for (const size of PHOTO_SIZES) {
    try {
      return givenHead(libraries.decodeQR(pixelsOf(photo, size), { effort: Infinity, timeLimit: MILLISECONDS_A_TRY }));
    } catch {
      // The decoder throws where it finds no code, and the next size may show one.
    }
  }
  return null;
}

/** Return a photo's pixels on white, scaled down to this longer side. */
function pixelsOf(photo, size) {
  const scale = Math.min(1, size / Math.max(photo.width, photo.height));
  const canvas = document.createElement("canvas");
  canvas.width = Math.round(photo.width * scale);
  canvas.height = Math.round(photo.height * scale);
  const context = canvas.getContext("2d");
  context.fillStyle = "white";
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.drawImage(photo, 0, 0, canvas.width, canvas.height);
  return context.getImageData(0, 0, canvas.width, canvas.height);
}
