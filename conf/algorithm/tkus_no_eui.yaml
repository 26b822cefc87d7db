_target_: tkus.TKUS
sur: true
tde: true
eui: false
