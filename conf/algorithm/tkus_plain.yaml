_target_: tkus.PlainTKUS
sur: true
tde: true
eui: true
